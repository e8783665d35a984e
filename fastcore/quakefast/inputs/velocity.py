"""A table of layers or a TauP model (.nd, .tvel) in, flat layers of constant velocity out."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from quakefast.errors import UserError
from quakefast.inputs.spelling import parse_number, read_text
from quakefast.inputs.tables import Row, read_table


@dataclass(frozen=True)
class VelocityModel:
    """The top of each layer, in km below sea level. The first layer goes on upwards, and the last downwards."""

    depth_km: tuple[float, ...]
    vp_km_s: tuple[float, ...]
    vs_km_s: tuple[float, ...]


GENERIC_CRUST = VelocityModel((0.0, 20.0, 35.0), (5.8, 6.5, 8.04), (3.46, 3.85, 4.48))
"""The continental crust and uppermost mantle of ak135 (Kennett, Engdahl and Buland, 1995), with the Moho at 35 km."""
GENERIC_CRUST_NAME = "the continental crust of ak135 (Vp 5.8 km/s to 20 km, 6.5 km/s to the Moho at 35 km, then 8.04)"

_DEPTHS = ("depth", "top", "top depth", "depth top", "depth to top", "layer top", "top of layer", "dep", "z")
_SPEEDS = ("v{}", "{}", "{} velocity", "{} wave velocity", "{} vel", "vel {}", "velocity {}")
_REQUIRED = {
    "depth_km": [f"{name} {unit}" for name in _DEPTHS for unit in ("km", "", "m")],
    "vp_km_s": [f"{name.format('p')} {unit}" for name in _SPEEDS for unit in ("km s", "", "m s")],
}
_OPTIONAL = {
    "vs_km_s": [f"{name.format('s')} {unit}" for name in _SPEEDS for unit in ("km s", "", "m s")],
    "vp_vs": ("vp vs ratio", "ratio"),
}
_DISCONTINUITY = re.compile(r"(?mi)^\s*(mantle|moho|outer-core|cmb|inner-core|icocb)\s*$")
# From loose soil to the base of the transition zone.
_VP_KM_S = 0.1, 15.0
_DEPTH_KM = -9.0, 6371.0
_DEEPEST_EARTHQUAKE_KM = 750.0
# A gradient becomes layers whose velocities differ by this share. Each keeps its vertical travel time.
_STEP = 0.02


class _Node(NamedTuple):
    line: int
    depth_km: float
    vp_km_s: float
    vs_km_s: float


def read_velocity_model(path: Path) -> VelocityModel:
    text = read_text(path)
    is_taup = path.suffix.lower() in (".nd", ".tvel") or bool(_DISCONTINUITY.search(text))
    nodes = list(_taup_nodes(path, text) if is_taup else _table_nodes(path))
    for above, below in pairwise(nodes):
        if below.depth_km < above.depth_km:
            raise UserError(
                f"{path}, line {below.line}: the depth {below.depth_km:g} km is above that of the line before.\n"
                "List the layers from the top down, with depths below sea level as positive."
            )
    # No station stands in the sea, and no earthquake is as deep as the core.
    while len(nodes) > 1 and nodes[0].vs_km_s == 0 and nodes[0].vp_km_s < 1.6:
        del nodes[0]
    nodes = nodes[: 1 + sum(node.depth_km < _DEEPEST_EARTHQUAKE_KM for node in nodes)]
    if not nodes:
        raise UserError(f"{path} lists no layer.\nAdd a line for the top of each, or remove the setting.")
    for node in nodes:
        _check(path, node)
    # A depth given twice shows that lines are the tops and bottoms of layers, as in TauP's files.
    graded = is_taup or len({node.depth_km for node in nodes}) < len(nodes)
    layers = list(_layers(nodes)) if graded else [node[1:] for node in nodes]
    distinct = layers[:1] + [below for above, below in pairwise(layers) if below[1:] != above[1:]]
    return VelocityModel(*zip(*distinct, strict=True))


def _check(path: Path, node: _Node) -> None:
    where = f"{path}, line {node.line}"
    if not _DEPTH_KM[0] <= node.depth_km <= _DEPTH_KM[1]:
        raise UserError(f"{where}: a depth of {node.depth_km:g} km is not in the Earth.\nGive km below sea level.")
    if not _VP_KM_S[0] <= node.vp_km_s <= _VP_KM_S[1]:
        raise UserError(
            f"{where}: a P velocity of {node.vp_km_s:g} km/s is not that of rock or ice.\n"
            "Give km and km/s, or put the units in the headings: depth_m, vp_m_s, vs_m_s."
        )
    # No solid has a smaller ratio: its bulk modulus would be negative.
    if not node.vp_km_s / 100 < node.vs_km_s < node.vp_km_s / math.sqrt(4 / 3):
        raise UserError(
            f"{where}: an S velocity of {node.vs_km_s:g} km/s does not go with a P velocity of {node.vp_km_s:g}.\n"
            "Check the units and the order of the columns. Vp/Vs is usually near 1.73."
        )


def _table_nodes(path: Path) -> Iterator[_Node]:
    for row in read_table(path, _REQUIRED, _OPTIONAL):
        vp_km_s = _in_km(row, "vp_km_s")
        if "vs_km_s" in row.cells:
            vs_km_s = _in_km(row, "vs_km_s")
        elif "vp_vs" in row.cells:
            vs_km_s = vp_km_s / (row.number("vp_vs") or math.inf)
        else:
            raise UserError(f"{path} has no column headed vs_km_s.\nAdd it, or one headed vp_vs (1.73 is usual).")
        depth_km = _in_km(row, "depth_km")
        unit_is_doubtful = "km" not in row.headings["depth_km"].casefold() and not _in_metres(row, "depth_km")
        if unit_is_doubtful and depth_km and (_in_metres(row, "vp_km_s") or depth_km > _DEEPEST_EARTHQUAKE_KM):
            raise row.fault("depth_km", "may be in metres or in km.\nHead the column depth_m or depth_km.")
        yield _Node(row.line, depth_km, vp_km_s, vs_km_s)


def _in_metres(row: Row, column: str) -> bool:
    return bool(re.search(r"[\W_](m|mps|met(er|re)s?)([\W_]|$)", row.headings[column].casefold()))


def _in_km(row: Row, column: str) -> float:
    return row.number(column) / (1000 if _in_metres(row, column) else 1)


def _taup_nodes(path: Path, text: str) -> Iterator[_Node]:
    lines = list(enumerate(text.split("\n"), 1))
    # A .tvel file starts with two lines of comment.
    for number, line in lines[2:] if path.suffix.lower() == ".tvel" else lines:
        words = re.split(r"#|//", line)[0].split()
        if not words or (len(words) == 1 and words[0][0].isalpha()):
            continue
        try:
            depth_km, vp_km_s, vs_km_s = (parse_number(word, decimal_comma=True) for word in words[:3])
        except ValueError:
            raise UserError(
                f"{path}, line {number}: {line.strip()[:80]!r} does not start with three numbers.\n"
                "Give depth in km, and Vp and Vs in km/s, with spaces between them. Start a comment with #."
            ) from None
        yield _Node(number, depth_km, vp_km_s, vs_km_s)


def _layers(nodes: list[_Node]) -> Iterator[tuple[float, ...]]:
    """Velocity changes linearly from one node to the next."""
    for above, below in pairwise(nodes):
        thickness_km = below.depth_km - above.depth_km
        ends = list(zip(above[2:], below[2:], strict=True))
        count = max(1, math.ceil(max(abs(math.log(last / first)) for first, last in ends) / _STEP))
        for part in range(count if thickness_km else 0):
            edges = [[first + (last - first) * at / count for at in (part, part + 1)] for first, last in ends]
            means = [top if top == base else (base - top) / math.log(base / top) for top, base in edges]
            yield above.depth_km + thickness_km * part / count, *means
    yield nodes[-1][1:]
