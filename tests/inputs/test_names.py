import pytest

from quakefast.archive.channels import channel_id, shown_name, shown_text
from quakefast.errors import UserError
from quakefast.settings import load_settings

ATKH, WITH_NETWORK = channel_id("", "N.ATKH", "", "U"), channel_id("XX", "N.ATKH", "", "U")


def settings(**values):
    return load_settings([], {"waveforms": "w", "band_hz": [2, 12], **values})


def test_users_see_codes_as_they_were_recorded_except_in_paths():
    assert [shown_name(name) for name in (ATKH, "_.N+2EATKH", WITH_NETWORK, "_.DA62", "UW.SEP..EHZ")] == [
        "N.ATKH..U",
        "N.ATKH",
        "XX.N.ATKH..U",
        "_.DA62",
        "UW.SEP..EHZ",
    ]
    paths = f"logs/{ATKH}/2020.log and {ATKH}.qf"
    assert shown_text(f"{ATKH} of _.N+2EATKH. See {paths}") == f"N.ATKH..U of N.ATKH. See {paths}"
    assert str(UserError(f"{ATKH} is flat.")) == "N.ATKH..U is flat."


@pytest.mark.parametrize("name", ["N.ATKH", "n.atkh..u", "_.N+2EATKH"])
def test_settings_take_a_name_as_it_is_shown(name):
    assert not settings(exclude=[name]).selects(ATKH)
    assert settings(exclude=[name]).selects(channel_id("", "N.OTHR", "", "U"))
    overridden = settings(overrides={name: {"band_hz": [4, 9]}})
    overridden.check_overrides([ATKH])
    assert overridden.for_channel(ATKH).band_hz == (4, 9)


@pytest.mark.parametrize("name", ["XX.N.ATKH", "XX.N.ATKH..U", "N.ATKH"])
def test_a_code_with_a_dot_may_have_a_network_too(name):
    assert settings(include=[name]).selects(WITH_NETWORK)
    assert settings(overrides={name: {"band_hz": [4, 9]}}).for_channel(WITH_NETWORK).band_hz == (4, 9)
