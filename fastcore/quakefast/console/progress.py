"""How far each stage is, and about how long remains: kept in a file, and shown as stages end and once a minute."""

import contextlib
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from quakefast.storage import stamps
from quakefast.storage.atomic import replacing

_SOONEST_S, _SHOWN_EVERY_S = 2.0, 60.0
# What any job costs, to start and to import.
_START_S = 0.3


class Task(NamedTuple):
    stage: str
    log: Path
    expected_s: float


def table(tasks: Sequence[Task], spent_s: Mapping[Task, float], elapsed_s: float) -> str:
    """`spent_s` are the core seconds of the finished tasks, which correct the estimates of their stage's others."""
    left_s, lines, width = 0.0, [], max(len(task.stage) for task in tasks)
    for stage in dict.fromkeys(task.stage for task in tasks):
        own = [task for task in tasks if task.stage == stage]
        done = [task for task in own if task in spent_s]
        whole_s, done_s = (sum(task.expected_s for task in part) for part in (own, done))
        left_s += (whole_s - done_s) * (sum(map(spent_s.__getitem__, done)) / done_s if done else 1)
        lines.append(f"  {stage:<{width}} {done_s / whole_s:5.0%}  {len(done)} of {len(own)} jobs")
    if len(spent_s) == len(tasks):
        outlook = "finished"
    elif spent_s:
        outlook = f"about {duration(elapsed_s * left_s / sum(spent_s.values()))} left"
    else:
        outlook = "too early to tell how long is left"
    return "\n".join([f"quakefast: {duration(elapsed_s)} so far, {outlook}.", *lines])


class Progress:
    def __init__(
        self, jobs: Mapping[Task, Any], is_due: Callable[[Any], bool], file: Path, show: Callable[[str], None]
    ) -> None:
        """`jobs` are those that the run has to do, and `is_due` tells whether one still is."""
        self._due, self._is_due, self._file, self._show = jobs, is_due, file.absolute(), show
        self._spent_s: dict[Task, float] = {}
        # Snakemake has left the run's folder by the time that the last table is written.
        self._folder = Path.cwd()
        self._started = self._shown = time.monotonic()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._update("\nThe run has stopped." * any(map(self._is_due, self._due.values())))

    def _watch(self) -> None:
        ended = set[str]()
        while not self._stopping.wait(min(max((time.monotonic() - self._started) / 30, _SOONEST_S), 15)):
            head, *lines = self._update().splitlines()
            if time.monotonic() - self._shown >= _SHOWN_EVERY_S:
                self._shown = time.monotonic()
                self._show("\n".join([head, *lines]))
            busy = {task.stage for task in self._due if task not in self._spent_s}
            if busy and (new := dict.fromkeys(task.stage for task in self._due if task.stage not in busy | ended)):
                ended.update(new)
                self._show(f"{head} Done: {', '.join(new)}.")

    def _update(self, last_words: str = "") -> str:
        for task, job in self._due.items():
            if task not in self._spent_s and not self._is_due(job):
                cost = stamps.from_log(self._folder / task.log, stamps.COST)
                self._spent_s[task] = _START_S + cost.get("wall_s", 0) * cost.get("threads", 1)
        text = table(list(self._due), self._spent_s, time.monotonic() - self._started) + last_words
        # A full disk is for the jobs to report.
        with contextlib.suppress(OSError), replacing(self._file) as partial:
            partial.write_text(f"{text}\n", encoding="utf-8")
        return text


def duration(seconds: float) -> str:
    for unit, length_s in ("days", 86_400), ("h", 3600):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:.1f} {unit}"
    return f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:.0f} s"
