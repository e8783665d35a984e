"""The finished catalogue as a work file, and the tables under `results/` that are written from it.

Times in the work file are samples of its grid. Events and families count from 0 there, and from 1 in the tables.
"""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.refine.false_alarms import SCORES, Background
from quakefast.refine.grid import Floats, Grid, Samples
from quakefast.refine.measuring import ARRIVAL, PHASES, FamilyStack
from quakefast.storage import workfile
from quakefast.storage.resultfile import write_csv, write_rows
from quakefast.timing.times import to_iso

FORMAT = workfile.Format("catalogue", 1)
# `start` is the sample that lines up with the first of the family's stack. `best_match` is -1 for a family of one.
EVENT = np.dtype(
    [
        *((name, "<f8") for name in ("time", "start", "score", "false_alarms_per_day")),
        *((name, "<i8") for name in ("family", "n_stations", "best_match")),
        *((name, "<f4") for name in ("correlation", "amplitude", "snr", "relative_magnitude")),
        ("searched", "?"),
    ]
)
Rows = NDArray[np.void]
_ARRIVALS_AT_ONCE = 100_000


def family_layout(grid: Grid) -> np.dtype[np.void]:
    arrays = [("stack", "<f4", (len(grid.components), grid.frame)), ("picks", "<f8", (2, len(grid.stations)))]
    return np.dtype([*arrays, ("stacked", "<i8"), ("swept", "?")])


def family_row(stack: FamilyStack, *, swept: bool) -> Rows:
    stacked = len(stack.core) if stack.restacked else 1
    return np.array([(stack.waveform(), stack.picks, stacked, swept)], family_layout(stack.grid))


class Catalogue:
    """Reads `work/catalogue.qf`. `Records.read(round(event["start"]), grid.frame)` gives an event's waveforms."""

    def __init__(self, path: Path) -> None:
        self._file = workfile.Reader(path, FORMAT)
        self.grid = Grid.from_meta(self._file.meta["grid"])
        self.threshold: float = self._file.meta["threshold"]
        self.background_days: float = self._file.meta["background_days"]
        """The shifted data that the false-alarm rates were counted in. With none, they are those of Gaussian noise."""
        self.events = self._file.read("events")
        self.n_families, self.n_arrivals = self._file.rows("families"), self._file.rows("arrivals")

    def arrivals(self) -> Iterator[Rows]:
        """Yield the arrivals in order of event, some at a time."""
        for first in range(0, self.n_arrivals, _ARRIVALS_AT_ONCE):
            yield self._file.read("arrivals", first, first + _ARRIVALS_AT_ONCE)

    def family(self, number: int) -> np.void:
        return self._file.read("families", number, number + 1)[0]  # type: ignore[no-any-return]

    def stack(self, family: int) -> Samples:
        """Return (channel, sample) in band-passed counts. All channels start together, and a dead one is zero."""
        return np.asarray(self.family(family)["stack"])

    def picks(self, family: int) -> Floats:
        """Return the stack's P and S times as two rows of stations, in samples from its start, or NaN."""
        return np.asarray(self.family(family)["picks"])


def write_tables(catalogue: Catalogue, events_csv: Path, arrivals_csv: Path, families_csv: Path) -> None:
    events, grid = catalogue.events, catalogue.grid

    def times(samples: Floats) -> Iterator[str]:
        return (to_iso(grid.time_ns(sample)) for sample in samples)

    write_csv(
        events_csv,
        {
            "event_id": range(1, len(events) + 1),
            "time": times(events["time"]),
            "score": _numbers(events["score"], ".2f"),
            "n_stations": events["n_stations"],
            "family": events["family"] + 1,
            "false_alarms_per_day": _numbers(events["false_alarms_per_day"], ".2g"),
            "found_by": ("search" if searched else "sweep" for searched in events["searched"]),
            "amplitude": _numbers(events["amplitude"], ".4g"),
            "snr": _numbers(events["snr"], ".2f"),
            "relative_magnitude": _numbers(events["relative_magnitude"], "z.2f"),
            "best_match": ("" if row < 0 else row + 1 for row in events["best_match"]),
            "correlation": _numbers(events["correlation"], "z.2f"),
        },
    )

    def columns(arrivals: Rows) -> dict[str, Iterable[object]]:
        return {
            "event_id": arrivals["event"] + 1,
            "station": (grid.stations[number] for number in arrivals["station"]),
            "time": times(arrivals["time"]),
            "phase": (PHASES[number] for number in arrivals["phase"]),
            "timed_by": ("phase" if own else "network" for own in arrivals["own"]),
            "correlation": _numbers(arrivals["correlation"], "z.2f"),
            "amplitude": _numbers(arrivals["amplitude"], ".4g"),
            "snr": _numbers(arrivals["snr"], ".2f"),
        }

    rows = (row for part in catalogue.arrivals() for row in zip(*columns(part).values(), strict=True))
    write_rows(arrivals_csv, columns(np.empty(0, ARRIVAL)), rows)
    first, last = (np.unique(rows, return_index=True)[1] for rows in (events["family"], events["family"][::-1]))
    facts = [(int(row["stacked"]), bool(row["swept"])) for row in map(catalogue.family, range(catalogue.n_families))]
    write_csv(
        families_csv,
        {
            "family": range(1, catalogue.n_families + 1),
            "n_events": np.bincount(events["family"]),
            "first_time": times(events["time"][first]),
            "last_time": times(events["time"][::-1][last]),
            "n_stacked": (stacked for stacked, _ in facts),
            "swept": ("yes" if swept else "no" for _, swept in facts),
        },
    )


def write_background(path: Path, background: Background, scores: Floats) -> None:
    """Write, for scores a tenth apart, how often chance reaches each and how many events do."""
    rows = np.arange(0, 10 * 76, 10)
    write_csv(
        path,
        {
            "score": _numbers(SCORES[rows], ".1f"),
            "false_alarms_per_day": _numbers(background.per_day[rows], ".3g"),
            "n_events": len(scores) - np.sort(scores).searchsorted(SCORES[rows]),
        },
    )


def _numbers(values: Iterable[float], form: str) -> Iterator[str]:
    return ("" if math.isnan(value) else format(float(value), form) for value in values)
