from pathlib import Path

import numpy as np
import obspy
import pytest

from quakefast.errors import UserError
from quakefast.inputs.velocity import GENERIC_CRUST, VelocityModel, read_velocity_model

TAUP = Path(obspy.__file__).parent / "taup" / "data"
EXPECTED = VelocityModel((-1, 4.5), (5, 6), (2.5, 3))
SPELLINGS = {
    "plain.csv": "depth_km,vp_km_s,vs_km_s\n-1,5,2.5\n4.5,6,3\n",
    "spreadsheet.csv": "Crust;;\nVs (km/s);Vp (km/s);Top (km)\n2,5;5;-1\n3;6;4,5\n",
    "metres.txt": "depth_m vp_m_s vs_m_s\n-1000 5000 2500\n4500 6000 3000\n",
    "ratio.csv": "Depth,Vp,Vp/Vs\n-1,5,2\n4.5,6,2\n",
    "tops and bottoms.csv": "depth,vp,vs\n-1,5,2.5\n4.5,5,2.5\n4.5,6,3\n40,6,3\n",
    "model.nd": "# a comment\n-1 5 2.5 2.6\n4.5 5 2.5 2.6\nmantle\n4.5 6 3 3.3\n100 6 3 3.3\n",
    "under the sea.nd": "-3 1.5 0 1\n-1 1.5 0 1\n-1 5 2.5 2.6\n4.5 5 2.5 2.6\n4.5 6 3 3.3\n",
}


def read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return read_velocity_model(tmp_path / name)


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_layout_gives_the_same_layers(tmp_path, name):
    assert read(tmp_path, name, SPELLINGS[name]) == EXPECTED


def test_a_gradient_keeps_its_vertical_travel_time(tmp_path):
    model = read(tmp_path, "gradient.nd", "0 4 2\n10 6 3\n")
    assert sum(np.diff(model.depth_km) / model.vp_km_s[:-1]) == pytest.approx(np.log(6 / 4) / 0.2)
    assert np.diff(np.log(model.vp_km_s)).max() < 0.03


def test_the_generic_crust_is_that_of_ak135():
    model = read_velocity_model(TAUP / "ak135.tvel")
    assert model.depth_km[:3] == GENERIC_CRUST.depth_km
    assert model.vp_km_s[:3] == pytest.approx(GENERIC_CRUST.vp_km_s, abs=0.01)
    assert model.vs_km_s[:3] == pytest.approx(GENERIC_CRUST.vs_km_s, abs=0.01)


def test_whole_earth_models_end_above_the_core():
    for path in TAUP.glob("*.nd"):
        assert 700 < read_velocity_model(path).depth_km[-1] < 1000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("depth,vp,vs\n", "lists no layer"),
        ("depth,vp\n0,5\n", "no column headed vs_km_s"),
        ("depth,vp,vs\n0,5000,2900\n", "line 2: a P velocity of 5000 km/s"),
        ("depth,vp_m_s,vs_m_s\n0,5000,2900\n200,6000,3400\n", "line 3, .* may be in metres"),
        ("depth,vp,vs\n0,2.9,5\n", "an S velocity of 5 km/s"),
        ("depth,vp,vs\n0,5,2.9\n-4,6,3.4\n", "line 3: the depth -4 km is above"),
        ("0 5 2.9\nmantle\n30 8\n", "line 3: '30 8' does not start with three numbers"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(UserError, match=words):
        read(tmp_path, "model.csv", text)
