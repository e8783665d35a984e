"""Score a table of detections against the planted earthquakes, by their signal-to-noise ratio."""

import csv
import math
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from quakefast.timing.times import SECOND_NS, to_ns
from quakefast_paper.matching import match

_SNR_EDGES = (0, 0.25, 0.5, 1, 2, math.inf)


@dataclass(frozen=True)
class Score:
    planted: int
    found: list[int]  # positions in the catalogue
    unmatched: int
    by_snr: dict[str, str]


def score(catalog: Path, detections: Path) -> Score:
    """Score a table of detections against the planted earthquakes."""
    planted = _rows(catalog)
    detected_s = [_time_s(row) for row in _rows(detections)]
    found = match([_time_s(row) for row in planted], detected_s)
    by_snr = {}
    for low, high in pairwise(_SNR_EDGES):
        if events := {index for index, row in enumerate(planted) if low <= float(row.get("snr", "nan")) < high}:
            by_snr[f"{low} to {high}" if high < math.inf else f"{low} up"] = f"{len(events & found)}/{len(events)}"
    return Score(len(planted), sorted(found), len(detected_s) - len(found), by_snr)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def _time_s(row: dict[str, str]) -> float:
    return to_ns(datetime.fromisoformat(row["time"])) / SECOND_NS
