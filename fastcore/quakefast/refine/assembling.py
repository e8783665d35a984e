"""One detection for each event in, the catalogue's work file out, with every event measured against its family.

Memory holds a few numbers for each event. Stacks go straight to the file, and arrivals wait in a scratch file until
the events' final order is known.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.processes import in_processes
from quakefast.refine import results, templates
from quakefast.refine.grid import Floats, Grid
from quakefast.refine.measuring import ARRIVAL, FamilyStack
from quakefast.refine.records import Records
from quakefast.refine.results import Rows
from quakefast.refine.scanning import Peaks
from quakefast.storage import workfile

# A large family is measured in parts, each of which stacks it anew. A process is worth starting for one such part.
EVENTS_A_TASK = 500
_EVENTS_AT_ONCE = 4096


@dataclass(frozen=True)
class _Task:
    template: int
    members: Peaks
    first: int
    swept: bool


@dataclass(frozen=True)
class _Part:
    """Some of a family's members. `best_match` counts its members, and an arrival's `event` those of this part."""

    events: Rows
    sizes: Floats
    arrivals: Rows
    family: Rows | None
    """The first part has the family's stack."""


class _Measurer:
    def __init__(self, families: Path, waveforms: Sequence[Path]) -> None:
        self._known, self._records = templates.Reader(families), Records(waveforms)

    def __call__(self, task: _Task) -> _Part:
        fixed = self._known.families["fixed"][task.template]
        stack = FamilyStack(self._records, self._known.template(task.template), task.members, fixed=fixed)
        rows = range(task.first, min(task.first + EVENTS_A_TASK, len(task.members)))
        events, sizes, arrivals = np.zeros(len(rows), results.EVENT), np.empty(len(rows)), []
        for number, found in enumerate(map(stack.measure, rows)):
            event, sizes[number] = events[number], found.size
            event["start"], event["time"] = found.start, found.time
            event["best_match"], event["correlation"] = found.best_match, found.correlation
            event["n_stations"] = len(set(found.arrivals["station"].tolist()))
            event["amplitude"] = np.fmax.reduce(found.arrivals["amplitude"], initial=np.nan)
            event["snr"] = np.fmax.reduce(found.arrivals["snr"], initial=np.nan)
            found.arrivals["event"] = number
            arrivals.append(found.arrivals)
        family = None if task.first else results.family_row(stack, swept=task.swept)
        return _Part(events, sizes, np.concatenate(arrivals), family)


class _WaitingArrivals:
    """Each event's arrivals in a scratch file, to be read back in another order."""

    def __init__(self, scratch: BinaryIO, events: int) -> None:
        self._scratch, self._places = scratch, np.zeros((events, 2), np.int64)

    def add(self, rows: NDArray[np.int64], arrivals: Rows) -> None:
        arrivals = arrivals[np.lexsort((arrivals["phase"], arrivals["station"], arrivals["event"]))]
        sizes = np.bincount(arrivals["event"], minlength=len(rows)) * ARRIVAL.itemsize
        self._places[rows] = np.stack([sizes, self._scratch.tell() + np.cumsum(sizes) - sizes], axis=1)
        self._scratch.write(arrivals.tobytes())

    def in_order(self, order: NDArray[np.int64]) -> Iterator[Rows]:
        self._scratch.flush()
        for first in range(0, len(order), _EVENTS_AT_ONCE):
            places = self._places[order[first : first + _EVENTS_AT_ONCE]]
            parts = (os.pread(self._scratch.fileno(), size, offset) for size, offset in places.tolist())
            arrivals = np.frombuffer(bytearray().join(parts), ARRIVAL)
            arrivals["event"] = first + np.repeat(np.arange(len(places)), places[:, 0] // ARRIVAL.itemsize)
            yield arrivals


@dataclass(frozen=True)
class Assembly:
    """The job's input files, the templates that were swept, and how many processes may measure."""

    families: Path
    waveforms: Sequence[Path]
    grid: Grid
    swept: Sequence[int]
    processes: int

    def write(self, file: workfile.Writer, folder: Path, peaks: Peaks, given: dict[str, NDArray[np.generic]]) -> None:
        """`peaks` are in order of time. `given` are those of the events' columns that need no measuring."""
        by_family = np.argsort(peaks["family"], kind="stable")
        groups = np.split(by_family, np.flatnonzero(np.diff(peaks["family"][by_family], prepend=-1)))[1:]
        # Families are numbered in order of their first events.
        groups.sort(key=lambda rows: rows[0])
        with TemporaryFile(dir=folder) as scratch:
            arrivals = _WaitingArrivals(scratch, len(peaks))
            events = self._measure(file, arrivals, peaks, groups)
            for name, values in given.items():
                events[name] = values
            order = np.argsort(events["time"], kind="stable")
            events["best_match"] = np.append(np.argsort(order), -1)[events["best_match"]]
            file.append("events", events[order])
            file.append("arrivals", np.empty(0, ARRIVAL))
            for part in arrivals.in_order(order):
                file.append("arrivals", part)

    def _measure(
        self, file: workfile.Writer, arrivals: _WaitingArrivals, peaks: Peaks, groups: list[NDArray[np.int64]]
    ) -> Rows:
        def tasks() -> Iterator[_Task]:
            for rows in groups:
                members, number = peaks[rows], int(peaks["family"][rows[0]])
                yield from (_Task(number, members, first, number in swept) for first in _firsts(rows))

        events, sizes, swept = np.zeros(len(peaks), results.EVENT), np.empty(len(peaks)), set(self.swept)
        count = min(self.processes, len(peaks) // EVENTS_A_TASK)
        parts = in_processes(partial(_Measurer, self.families, self.waveforms), tasks(), count)
        places = ((family, rows, first) for family, rows in enumerate(groups) for first in _firsts(rows))
        file.append("families", np.empty(0, results.family_layout(self.grid)))
        for (family, rows, first), part in zip(places, parts, strict=True):
            if part.family is not None:
                file.append("families", part.family)
            own, match = rows[first : first + EVENTS_A_TASK], part.events["best_match"]
            events[own], sizes[own] = part.events, part.sizes
            events["family"][own], events["best_match"][own] = family, np.where(match < 0, -1, rows[match])
            arrivals.add(own, part.arrivals)
        for rows in groups:
            magnitudes = np.log10(sizes[rows])
            known = magnitudes[~np.isnan(magnitudes)]
            events["relative_magnitude"][rows] = magnitudes - (np.median(known) if len(known) else 0)
        return events


def _firsts(rows: NDArray[np.int64]) -> range:
    return range(0, len(rows), EVENTS_A_TASK)
