"""The file of the search's families: their `templates`, a row of `families` each, and their `members`."""

import os
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from quakefast.refine.grid import TICKS_A_CELL, Grid, Samples
from quakefast.refine.matching import Target
from quakefast.refine.stacking import Template
from quakefast.refine.whitening import Whitened, running_mean, scaled, tick_sums
from quakefast.storage import workfile
from quakefast.timing import coverage

FORMAT = workfile.Format("families", 3)
# `start` is that of the member's frame. A family of one event has no score, but the rate of such candidates by chance.
MEMBER = np.dtype([("start", "<f8"), ("family", "<i8"), ("score", "<f8"), ("support", "<f8"), ("fitted", "?")])
FAMILY = np.dtype([("size", "<i8"), ("body", "<i8"), ("strength", "<f8"), ("fixed", "?"), ("chance_per_day", "<f8")])
Rows = NDArray[np.void]


def _layout(grid: Grid) -> np.dtype[np.void]:
    channels = len(grid.components)
    waves = [(name, "<f4", (channels, grid.frame)) for name in ("filter", "stack")]
    return np.dtype(
        [*waves, ("share", "<f4", (channels, grid.frame // grid.tick)), ("onsets", "<f8", (len(grid.stations),))]
    )


def _as_row(template: Template, grid: Grid) -> Rows:
    return np.array([(template.filter, template.stack, template.share, template.onsets)], _layout(grid))


def _from_row(row: Rows) -> Template:
    return Template(row["filter"][0], row["stack"][0], row["share"][0], row["onsets"][0])


class Writer:
    """Puts each template on disk as it is made, so that memory does not grow with the number of families."""

    def __init__(self, file: workfile.Writer, grid: Grid, scratch: BinaryIO) -> None:
        self._file, self._grid, self._scratch = file, grid, scratch
        file.append("templates", np.empty(0, _layout(grid)))

    def append(self, template: Template) -> None:
        row = _as_row(template, self._grid)
        self._file.append("templates", row)
        self._scratch.seek(0, os.SEEK_END)
        self._scratch.write(row.tobytes())

    def read(self, number: int) -> Template:
        layout = _layout(self._grid)
        self._scratch.seek(number * layout.itemsize)
        return _from_row(np.frombuffer(self._scratch.read(layout.itemsize), layout))

    def finish(self, members: Rows, families: Rows) -> None:
        self._file.append("members", members)
        self._file.append("families", families)


class Reader:
    def __init__(self, path: Path) -> None:
        self._file = workfile.Reader(path, FORMAT)
        self.families, self.members = self._file.read("families"), self._file.read("members")

    def template(self, number: int) -> Template:
        return _from_row(self._file.read("templates", number, number + 1))

    def busy(self, grid: Grid) -> coverage.Runs:
        """Return the samples at which a template of the usual length, if it started there, would overlap a member."""
        onsets, bodies = (
            self.members["start"].astype(np.int64) + grid.lead,
            self.families["body"][self.members["family"]],
        )
        usual = int(np.median(bodies)) if len(bodies) else 0
        return coverage.union([np.stack([onsets - usual - grid.cell, onsets + bodies + grid.cell], axis=1)])

    def swept(self, most: int) -> list[int]:
        """Return the families that the sweep's budget allows: those whose members have the most score in all."""
        order = np.lexsort((self.families["chance_per_day"], -self.families["strength"]))
        return sorted(order[:most].tolist())


def moved(template: Template, samples: int) -> Template:
    """Return the template of a frame that starts a few samples later."""
    tick = template.filter.shape[1] // template.share.shape[1]

    def move(values: Samples, steps: int) -> Samples:
        return np.roll(np.pad(values, [(0, 0), (0, abs(steps))]), -steps, axis=1)[:, : values.shape[1]].copy()

    waves = move(template.filter, samples), move(template.stack, samples)
    return Template(*waves, move(template.share, round(samples / tick)), template.onsets - samples)


def as_target(template: Template, grid: Grid) -> Target:
    """Treat a stack as data, for other templates to be matched with. What is not its own event is left out."""
    power = tick_sums(np.square(template.stack), grid) / np.float32(grid.tick)
    live = power > 0
    power = running_mean(power, live, TICKS_A_CELL)
    level = scaled(template.stack, (live & (template.share > 0)) / np.sqrt(np.maximum(power, np.float32(1e-12))))
    return Target(Whitened(template.stack, level, power, live), grid)
