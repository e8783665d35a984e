"""The templates, their members and the events of migration as one work file, written once and read by many jobs."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from quakefast.locate.hypocentre import ORIGIN
from quakefast.match.template import WAVE, WINDOW, Layout, Stack, Template, window_samples
from quakefast.pick.picker import PICK
from quakefast.storage import workfile
from quakefast.waveforms.grid import Grid, Integers, Rows

FORMAT = workfile.Format("templates", 3)
_PARTS = "picks", "windows", "waves", "examples", "example_times"
_SUMS = "level", "noise", "excess", "gain"
_HEAD = np.dtype([("origin", ORIGIN), ("from_stack", "?"), *((name, "<i8") for name in _PARTS)])


def _stack_rows(length: int) -> np.dtype[np.void]:
    return np.dtype([("level", "<f4", length), ("noise", "<f4"), ("excess", "<f4"), ("gain", "<f8")])


def write_templates(file: workfile.Writer, templates: Sequence[Template], grid: Grid) -> None:
    length = window_samples(grid)
    stacks = [("stack", _stack_rows(length)), ("above", _stack_rows(window_samples(grid.above)))]
    wave_rows = np.dtype([("wave", WAVE), ("ahead", "<f4", length), *stacks])

    def waves(each: Template) -> Rows:
        rows = np.empty(len(each.layout.waves), wave_rows)
        rows["wave"], rows["ahead"] = each.layout.waves, each.ahead
        for name in _SUMS:
            rows["stack"][name], rows["above"][name] = getattr(each.stack, name), getattr(each.above, name)
        return rows

    parts: list[tuple[DTypeLike, Callable[[Template], NDArray[Any]]]] = [
        (PICK, lambda each: each.layout.picks),
        (WINDOW, lambda each: each.layout.windows),
        (wave_rows, waves),
        ((np.float32, length), lambda each: np.concatenate([own for _, own in each.examples], dtype=np.float32)),
        (np.float64, lambda each: np.array([time_s for time_s, _ in each.examples])),
    ]
    heads = np.array([(each.origin, each.from_stack, *[0] * len(_PARTS)) for each in templates], _HEAD)
    for name, (kind, part) in zip(_PARTS, parts, strict=True):
        file.append(name, np.empty(0, kind))
        for number, each in enumerate(templates):
            file.append(name, rows := part(each))
            heads[name][number] = len(rows)
    file.append("heads", heads)


class Library:
    """Threads may share one."""

    def __init__(self, path: Path) -> None:
        self.file = workfile.Reader(path, FORMAT)
        self.heads, self.members, self.migrated = (self.file.read(name) for name in ("heads", "members", "migrated"))
        self._stops = {name: np.cumsum(self.heads[name]) for name in _PARTS}
        self._pick_stops = np.cumsum(self.migrated["n_picks"])
        self.template = lru_cache(maxsize=1024)(self._read)

    def swept(self, most: int) -> Integers:
        """Return the templates that the matched filter uses: the user's, then the largest families, the best picked."""
        sizes = np.bincount(self.members["template"], minlength=len(self.heads))
        users = np.isin(np.arange(len(self.heads)), self.file.meta["users"])
        return np.lexsort((-self.heads["picks"], -sizes, ~users))[:most]

    def migrated_picks(self, row: int) -> Rows:
        stop = int(self._pick_stops[row])
        return self.file.read("migrated_picks", stop - int(self.migrated["n_picks"][row]), stop)

    def _read(self, number: int) -> Template:
        head, stops = self.heads[number], {name: int(each[number]) for name, each in self._stops.items()}
        picks, windows, waves, examples, times_s = (
            self.file.read(name, stop - head[name], stop) for name, stop in stops.items()
        )
        stack, above = (
            Stack(*(np.ascontiguousarray(waves[key][name]) for name in _SUMS)) for key in ("stack", "above")
        )
        pairs = list(zip(times_s.tolist(), examples.reshape(len(times_s), *stack.level.shape), strict=True))
        return Template(
            Layout(picks, windows, waves["wave"]),
            head["origin"],
            head["from_stack"],
            stack,
            above,
            np.ascontiguousarray(waves["ahead"]),
            pairs,
        )
