"""The functions that the rules are written with. docs/architecture.md shows them at work."""

import json
import math
import sys
from collections.abc import Callable
from functools import cache
from inspect import signature
from pathlib import Path
from typing import Any, TypeVar

from quakefast.planning import paths
from quakefast.planning.plan import Job
from quakefast.running.session import Session

Function = TypeVar("Function", bound=Callable[..., Any])
# The shell's own printf takes any number of files.
JOB = r"printf '%s\0' {log:q} {threads} {resources.mem_mb} {params:q} | {params.python:q} -P -m quakefast.job"
_SMALL_CPU_S = 60
# A cluster's node may be several times slower than the estimate, and its disks far slower.
_SPARE_MINUTES, _SPARE_FACTOR, _SECONDS_AN_INPUT_MB = 10, 5, 0.02


class Rules:
    """A `planner` takes the plan and a rule's wildcards, by name, and returns a `Job`.

    Each of `params` is JSON with its name in it: Snakemake compares values alone, and cannot see into a dataclass.
    """

    def __init__(self, run: Session) -> None:
        self._run = run
        self._job = cache(lambda planner, *wildcards: run.ask(planner, dict(wildcards)))

    def job(self, stage: str, function: str, revision: int) -> dict[str, Any]:
        """`function` is `module:name`. Raise `revision` whenever it computes or stores anything differently."""
        run = self._run
        budgets = run.settings.performance.model_dump(include={"search_memory_mb", "sort_memory_mb"})
        run.revisions[stage] = revision
        offered = {"archive": str(run.root / paths.ARCHIVE), "settings_file": str(run.root / paths.SETTINGS)} | budgets
        fixed = {"function": function, "work": str(run.root / paths.WORK), "offered": offered}

        # Snakemake does not watch a param that takes the files, so what these two hold is no reason to run again.
        def call(wildcards: Any, input: Any, output: Any) -> str:
            files = {"inputs": _named(input), "outputs": _named(output), "wildcards": dict(wildcards.items())}
            return json.dumps(fixed | files)

        python = _signed(lambda wildcards, output: sys.executable)
        return {"python": python, "call": _signed(call), "revision": json.dumps({"stage": stage, "revision": revision})}

    def settings(self, *names: str) -> Callable[[Any], str]:
        """The settings, or whole sections, that matter to a job, as they stand for its channel or station."""

        @cache
        def text(*place: str) -> str:
            values = self._run.plan.values(*place)
            chosen = {key: value for key, value in values.items() if key in names or key.partition(".")[0] in names}
            if unknown := set(names) - chosen.keys() - {key.partition(".")[0] for key in chosen}:
                raise ValueError(f"there is no setting {', '.join(unknown)}")
            return json.dumps({"settings": chosen})

        return _signed(lambda wildcards: text(wildcards.get("channel", ""), wildcards.get("station", "")))

    def arguments(self, planner: Callable[..., Job], **more: Any) -> Callable[[Any], str]:
        def text(wildcards: Any) -> str:
            job = self._job(planner, *wildcards.items())
            fields = {"arguments": job.arguments | more} | ({"waveforms": job.waveforms} if job.waveforms else {})
            return json.dumps(fields, sort_keys=True, default=vars)

        return _signed(text)

    def planned(self, function: Callable[..., Any]) -> Callable[[Any], Any]:
        """An input that follows the data: `function` takes what a planner takes, and returns paths."""
        return _signed(lambda wildcards: self._run.ask(function, dict(wildcards.items())))

    def users(self, *files: Path | None) -> list[str]:
        """The user's own files, of those that are set. Snakemake would put a module's prefix before a relative path."""
        return [str(file.absolute() if self._run.root.parts else file) for file in files if file]

    def threads(self, planner: Callable[..., Job]) -> Callable[[Any], int]:
        return _signed(lambda wildcards: self._job(planner, *wildcards.items()).threads)

    def needs(self, planner: Callable[..., Job]) -> dict[str, Any]:
        """Memory and minutes, twice as much at each new attempt, and the estimate that progress is measured by."""

        def mem_mb(wildcards: Any, input: Any, threads: int, attempt: int) -> int:
            job = self._job(planner, *wildcards.items())
            by_input = job.mem_mb_by_input(_megabytes(input)) if job.mem_mb_by_input else 0
            return int(max(job.megabytes(threads), round(by_input))) << (attempt - 1)

        def cpu_s(wildcards: Any) -> int:
            return math.ceil(float(self._job(planner, *wildcards.items()).cpu_s))

        def runtime(wildcards: Any, input: Any, threads: int, attempt: int) -> int:
            input_mb = _megabytes(input) if self._job(planner, *wildcards.items()).mem_mb_by_input else 0
            return time_limit_minutes(cpu_s(wildcards), input_mb, threads) << (attempt - 1)

        # Each resource adds to the time of a dry run, which has no progress to measure.
        asked: list[Callable[..., object]] = [mem_mb, runtime] if self._run.engine.is_dry else [mem_mb, runtime, cpu_s]
        return {each.__name__: _signed(each) for each in asked}

    def small(self, group: str, planner: Callable[..., Job]) -> Callable[[Any], str | None] | None:
        """The group of a rule's short jobs, which a cluster queues together. It would only slow a dry run."""
        short = _signed(lambda w: group if self._job(planner, *w.items()).cpu_s <= _SMALL_CPU_S else None)
        return None if self._run.engine.is_dry else short


def time_limit_minutes(cpu_s: float, input_mb: float, threads: int) -> int:
    """Threads count for less than their number, since not all of a job runs on them."""
    expected_s = cpu_s / math.sqrt(threads) + _SECONDS_AN_INPUT_MB * input_mb
    return math.ceil(_SPARE_MINUTES + _SPARE_FACTOR * expected_s / 60)


def _named(files: Any) -> dict[str, list[str]]:
    """An input with no name has to be there first, but the job does not read it."""
    return {name: [each] if isinstance(each, str) else list(each) for name, each in files.items()}


def _megabytes(files: Any) -> float:
    """Snakemake takes the error for a file that is yet to be made as a sign to ask again later."""
    return sum(Path(file).stat().st_size for file in files) / 1e6


def _signed(function: Function) -> Function:
    """Snakemake works out a function's signature at every call, which is a tenth of a large graph's cost."""
    function.__signature__ = signature(function)  # type: ignore[attr-defined]
    return function
