"""How far each stage is, and about how long remains: kept in a file, and shown once a minute."""

import contextlib
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from quakefast.planning import paths
from quakefast.planning.jobs import Job
from quakefast.planning.plan import Plan
from quakefast.running.receipts import read_receipt
from quakefast.storage.atomic import replacing

_SOONEST_S, _SHOWN_EVERY_S = 2.0, 60.0
# What any job costs, to start and to import.
_START_S = 0.3


def table(
    expected_s: Mapping[Job, float], spent_s: Mapping[Job, float], stages: Collection[str], elapsed_s: float
) -> str:
    """`expected_s` is the plan's estimate for each job of the run, and `spent_s` the core seconds of those finished.

    A stage's finished jobs correct the estimates of its others, and the run is taken to go on at its pace so far.
    """
    jobs, done = Counter(job.stage for job in expected_s), Counter(job.stage for job in spent_s)
    expected, expected_done, spent = (dict.fromkeys(jobs, 0.0) for _ in range(3))
    for job, seconds in expected_s.items():
        expected[job.stage] += seconds
        if job in spent_s:
            expected_done[job.stage] += seconds
            spent[job.stage] += spent_s[job]
    left_s = sum(
        (expected[stage] - expected_done[stage]) * (spent[stage] / expected_done[stage] if done[stage] else 1)
        for stage in jobs
    )
    if len(spent_s) == len(expected_s):
        outlook = "finished"
    elif any(spent.values()):
        outlook = f"about {_duration(elapsed_s * left_s / sum(spent.values()))} left"
    else:
        outlook = "too early to tell how long is left"
    width = max(map(len, jobs), default=0)
    lines = [
        f"  {stage:<{width}} {expected_done[stage] / expected[stage]:5.0%}  {done[stage]} of {jobs[stage]} jobs"
        for stage in stages
        if stage in jobs
    ]
    return "\n".join([f"quakefast: {_duration(elapsed_s)} so far, {outlook}.", *lines])


class Progress:
    """`states` tells, for each job that this run has to do, whether it is finished. It gives None before the start."""

    def __init__(
        self, plan: Plan, states: Callable[[], Mapping[Job, bool] | None], show: Callable[[str], None]
    ) -> None:
        self._plan, self._states, self._show = plan, states, show
        self._spent_s: dict[Job, float] = {}
        self._started = self._shown = time.monotonic()
        self._stopping = threading.Event()
        self._file = Path(plan.root, paths.PROGRESS).absolute()
        self._root = plan.root.absolute()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._update(stopped=True)

    def _watch(self) -> None:
        while not self._stopping.wait(min(max(self._elapsed_s() / 30, _SOONEST_S), _SHOWN_EVERY_S / 4)):
            if (text := self._update()) and time.monotonic() - self._shown >= _SHOWN_EVERY_S:
                self._shown = time.monotonic()
                self._show(text)

    def _elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def _update(self, *, stopped: bool = False) -> str:
        if not (states := self._states()):
            return ""
        for job, finished in states.items():
            if finished and job not in self._spent_s:
                receipt = read_receipt(self._root / job.receipt)
                self._spent_s[job] = _START_S + (receipt.core_s if receipt else 0)
        expected_s = {job: _START_S + self._plan.cpu_s(job) for job in states}
        text = table(expected_s, self._spent_s, self._plan.jobs, self._elapsed_s())
        if stopped and not all(states.values()):
            text += "\nThe run has stopped."
        # A full disk is for the jobs to report.
        with contextlib.suppress(OSError), replacing(self._file) as partial:
            partial.write_text(f"{text}\n", encoding="utf-8")
        return text


def _duration(seconds: float) -> str:
    for unit, length_s in ("days", 86_400), ("h", 3600):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:.1f} {unit}"
    return f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:.0f} s"
