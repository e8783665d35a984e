"""Codes from file headers in, channel ids out.

A channel id is `NET.STA.LOC.CHA` in upper case, with exactly three dots. It is safe as one component of a path, as the
value of a Snakemake wildcard and in a shell, whatever the header held.
"""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from quakefast.names import MISSING as MISSING
from quakefast.names import shown_name as shown_name
from quakefast.names import shown_text as shown_text
from quakefast.names import unescape

SLOWEST_HZ = 1.0
# File systems allow 255 bytes a name, and the workflow adds to the id.
LONGEST_ID = 160

# `+` is the escape because `%` means something to SLURM, and `=`, `,` and `:` to Snakemake's command line.
# A leading `-` would be read as an option.
_UNSAFE = re.compile(rb"[^A-Z0-9_-]|^-|^_\Z")

# SEED's instrument codes for high-gain and low-gain seismometers, accelerometers and geophones.
_SEISMOMETERS = "HLNP"
# Older accelerometers were coded G. Synthetic and derived records are X, and Y is any other sensor.
_SEISMOMETERS_IF_ORIENTED = "GXY"
_BANDS = "JFGDCESHBMLVUWRPTQ"
_COMPONENTS = "ZNE123RTUVWABCXY"
_INSTRUMENTS = {
    "A": "tilt",
    "B": "creep",
    "C": "calibration input",
    "D": "pressure",
    "E": "an electronic test point",
    "F": "the magnetic field",
    "I": "humidity",
    "J": "rotation",
    "K": "temperature",
    "M": "mass position",
    "O": "water current",
    "Q": "electric potential",
    "R": "rainfall",
    "T": "the tide",
    "U": "radiant energy",
    "V": "volumetric strain",
    "W": "wind",
}
_HOUSEKEEPING = {"LOG", "SOH", "ACE", "OCF"}
_PLAIN_COMPONENT = re.compile(r"(UD|NS|EW)\d")


def channel_id(network: str, station: str, location: str, code: str) -> str:
    location = "" if location.strip() == "--" else location
    # A spreadsheet would take a name that starts with `+` for a formula.
    network = re.sub(r"^(?=\+)", MISSING, re.sub("^_", "+5F", _escape(network)))
    return ".".join([network or MISSING, _escape(station) or MISSING, _escape(location), _escape(code)])


def codes_of(channel: str) -> tuple[str, ...]:
    """Return the network, station, location and channel codes of an id, with the escapes undone."""
    return tuple("" if part == MISSING else unescape(part) for part in channel.removeprefix(MISSING).split("."))


def without_network(channel: str) -> str:
    return MISSING + channel[channel.index(".") :]


def station_of(channel: str) -> str:
    """Return `NET.STA`: one site, whatever the location code or sensor."""
    return channel.rsplit(".", 2)[0]


def spellings(name: str) -> tuple[str, ...]:
    """Return the ways in which settings may write a station or a channel."""
    return (name, shown_name(name), shown_name(without_network(name))) if "+" in name else (name,)


def is_matched(channel: str, pattern: str) -> bool:
    return any(fnmatchcase(each, pattern) for name in (channel, station_of(channel)) for each in spellings(name))


def why_skipped(channel: str, rate_hz: float | None) -> str:
    """Say why a channel cannot show local earthquakes, or nothing if it can. Codes that are not SEED's pass.

    The rate is None for a channel whose records hold no samples.
    """
    _, station, _, code = codes_of(channel)
    if not station:
        return "it has no station code"
    if len(channel) > LONGEST_ID:
        return f"its codes are longer than {LONGEST_ID} characters"
    if code in _HOUSEKEEPING:
        return "a log or state-of-health channel"
    if len(code) == 3 and code[0] in _BANDS and code[1] not in _SEISMOMETERS and not _PLAIN_COMPONENT.fullmatch(code):
        if code[1] in _INSTRUMENTS:
            return f"not ground motion: instrument code {code[1]} stands for {_INSTRUMENTS[code[1]]}"
        if code[1] in _SEISMOMETERS_IF_ORIENTED and code[2] not in _COMPONENTS:
            return f"not ground motion: instrument code {code[1]} with no direction"
    if rate_hz is None:
        return "its records hold no waveform"
    # The margin is for a nominal 1 Hz that a clock correction has made 1.00001 Hz.
    if rate_hz <= SLOWEST_HZ * 1.001:
        return f"sampled at {rate_hz:g} Hz, too slowly for local earthquakes"
    return ""


def why_not_selected(channel: str, include: Sequence[str], exclude: Sequence[str]) -> str:
    """Say why wildcards leave a channel out, or nothing if they let it through."""

    def matching(patterns: Sequence[str]) -> list[str]:
        return [each for each in patterns if is_matched(channel, each)]

    if include and not matching(include):
        return "it matches nothing under include"
    return next((f"it matches {pattern} under exclude" for pattern in matching(exclude)), "")


def _escape(code: str) -> str:
    text = code.strip(" \0").upper().encode(errors="surrogateescape")
    return _UNSAFE.sub(lambda match: b"+%02X" % match[0][0], text).decode()
