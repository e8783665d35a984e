"""Channels, and what is known of their dips, in; the vertical ones out. This is the only rule for it."""

import re
from collections.abc import Iterable, Mapping, Sequence

from quakefast.archive.channels import is_matched
from quakefast.inputs.remarks import Remark, some, warning

# The three axes of a triaxial sensor all dip by 35°, and none of them is vertical.
_STEEP_DEG = 60
_SPELLED = re.compile(r"(?P<name>UD|NS|EW|U-D|N-S|E-W|UP)(?P<sensor>\d?)")
_HORIZONTAL = set("NERTXY")


def sensor_and_axis(channel: str) -> tuple[str, str]:
    """Split an id into what a sensor's channels share, and one character for the axis. K-NET's `UD2` gives `U`."""
    stem, code = channel.rsplit(".", 1)
    if spelled := _SPELLED.fullmatch(code):
        return f"{stem}.{spelled['sensor']}", spelled["name"][0]
    return f"{stem}.{code[:-1]}", code[-1:]


def find_vertical(
    channels: Iterable[str], dips_deg: Mapping[str, float] = {}, given: Sequence[str] = ()
) -> tuple[frozenset[str], list[Remark]]:
    """Go by the setting `vertical`, then by the dips, then by the codes. A sensor has at most one vertical by those."""
    sensors: dict[str, dict[str, str]] = {}
    for channel in sorted(channels):
        sensor, axis = sensor_and_axis(channel)
        sensors.setdefault(sensor, {})[channel] = axis
    for sensor, axes in list(sensors.items()):
        # SH1, SH2 and SH3 beside SHZ, SHN and SHE are a second sensor.
        if set(axes.values()) >= set("123Z"):
            sensors[f"{sensor} "] = {name: axes.pop(name) for name in list(axes) if not axes[name].isdigit()}
    vertical: set[str] = set()
    guessed, overruled, without = [], [], []
    for sensor, axes in sensors.items():
        dips = {channel: abs(dips_deg[channel]) for channel in axes if channel in dips_deg}
        # Three flat axes or two steep ones are placeholders, or angles from the vertical.
        steep = [channel for channel, dip in dips.items() if dip > _STEEP_DEG]
        if len(steep) > 1 or max(dips.values(), default=0) > 90 or (len(dips) > 2 and not any(dips.values())):
            dips, steep = {}, []
        by_code, is_guess = _by_code(sensor, axes)
        if chosen := [channel for channel in axes if any(is_matched(channel, pattern) for pattern in given)]:
            vertical.update(chosen)
        elif steep:
            vertical.update(steep)
            overruled += steep * (by_code != steep and not is_guess)
        elif is_guess and by_code and by_code[0] in dips:
            vertical.update(rest := [channel for channel in axes if channel not in dips][:1])
            guessed += rest
        else:
            vertical.update(by_code)
            guessed += by_code * is_guess
            without += list(axes) * (len(axes) > 2 and not by_code)
    idle = [each for each in given if not any(is_matched(channel, each) for channel in vertical)]
    advice = "If that is wrong, list the vertical channels under the setting vertical."
    said = [
        (guessed, f"No dip is known for {some(guessed)}, guessed to be vertical from the code. {advice}"),
        (overruled, f"The dip makes {some(overruled)} vertical, against the code. {advice}"),
        (without, f"None of {some(without)} is taken as vertical. {advice}"),
        (idle, f"vertical: no channel of this run matches {', '.join(idle)}."),
    ]
    return frozenset(vertical), [warning(text) for names, text in said if names]


def _by_code(sensor: str, axes: Mapping[str, str]) -> tuple[list[str], bool]:
    """Return the vertical channel, if there is one, and whether that is a guess."""
    by_axis = {axis: channel for channel, axis in axes.items()}
    if "Z" in by_axis:
        return [by_axis["Z"]], False
    if len(by_axis.keys() & set("UVW")) > 1:
        return [], False
    if upright := [by_axis[axis] for axis in "UV" if axis in by_axis]:
        return upright, False
    others = sorted(by_axis.keys() - _HORIZONTAL)
    if len(others) == 1 and len(axes) != 2:
        return [by_axis[others[0]]], len(axes) == 1
    if not others or not all(map(str.isdigit, others)):
        return [], False
    # Beside SEED's codes for seismometers, 1 and 2 are the horizontals. Otherwise the numbers count a digitiser's
    # inputs, and the vertical is wired to the first.
    is_seed = re.search(r"\.[FGDCESHBM][HLN]$", sensor) and set(others) <= set("123")
    axis = "3" if is_seed else others[0]
    return ([by_axis[axis]], True) if axis in by_axis else ([], False)


def components(channels: Iterable[str], vertical: frozenset[str]) -> dict[str, str]:
    """Return Z, N or E for each channel. Horizontals with other names are N and E in the order of their codes."""
    found: dict[str, str] = {}
    counts: dict[str, int] = {}
    for channel in sorted(channels):
        sensor, axis = sensor_and_axis(channel)
        if channel in vertical or axis in ("N", "E"):
            found[channel] = "Z" if channel in vertical else axis
        else:
            found[channel] = "NE"[counts.get(sensor, 0) % 2]
            counts[sensor] = counts.get(sensor, 0) + 1
    return found
