"""The templates, their members and the events of migration as one work file, written once and read by many jobs."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from quakefast.locate.hypocentre import ORIGIN
from quakefast.match.template import WAVE, WINDOW, Layout, Stack, Template
from quakefast.pick.picker import PICK
from quakefast.storage import workfile
from quakefast.waveforms.grid import Integers, Rows

FORMAT = workfile.Format("templates", 2)
_PARTS = "picks", "windows", "waves", "examples", "example_times"
_SUMS = "level", "noise", "excess", "gain"
_HEAD = np.dtype([("origin", ORIGIN), ("from_stack", "?"), *((name, "<i8") for name in _PARTS)])


def _wave_rows(length: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("wave", WAVE),
            *((name, "<f4", length) for name in ("level", "ahead")),
            ("noise", "<f4"),
            ("excess", "<f4"),
            ("gain", "<f8"),
        ]
    )


def write_templates(file: workfile.Writer, templates: Sequence[Template], length: int) -> None:
    def parts(each: Template) -> list[np.typing.NDArray[np.generic]]:
        waves = np.empty(len(each.layout.waves), _wave_rows(length))
        waves["wave"], waves["ahead"] = each.layout.waves, each.ahead
        for name in _SUMS:
            waves[name] = getattr(each.stack, name)
        times_s, examples = zip(*each.examples, strict=True)
        return [
            each.layout.picks,
            each.layout.windows,
            waves,
            np.concatenate(examples, dtype=np.float32),
            np.array(times_s),
        ]

    file.append(
        "heads", np.array([(each.origin, each.from_stack, *map(len, parts(each))) for each in templates], _HEAD)
    )
    empty = [np.empty(0, each) for each in (PICK, WINDOW, _wave_rows(length), (np.float32, length), np.float64)]
    for number, name in enumerate(_PARTS):
        file.append(name, empty[number])
        for each in templates:
            file.append(name, parts(each)[number])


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
        sizes = np.bincount(self.members["template"][self.members["stacked"]], minlength=len(self.heads))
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
        stack = Stack(*(np.ascontiguousarray(waves[name]) for name in _SUMS))
        pairs = list(zip(times_s.tolist(), examples.reshape(len(times_s), *stack.level.shape), strict=True))
        return Template(
            Layout(picks, windows, waves["wave"]),
            head["origin"],
            head["from_stack"],
            stack,
            np.ascontiguousarray(waves["ahead"]),
            pairs,
        )
