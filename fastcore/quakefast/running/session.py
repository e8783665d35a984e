"""One start of Snakemake in a run's directory: the settings, the lock, the plan, and what the user is told.

Nothing is scanned until the job graph is built, so `--lint` and `--list` need no archive.
"""

import atexit
import contextlib
import gc
import os
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from quakefast.console import summary
from quakefast.console.advice import advice, remember_pins
from quakefast.console.events import BRIEF, Console
from quakefast.console.progress import Progress, Task
from quakefast.errors import UserError, is_full_disk
from quakefast.job import Call
from quakefast.locations import workflow_root
from quakefast.names import shown_text
from quakefast.planning import paths
from quakefast.planning.plan import Plan
from quakefast.planning.startup import describe, plan_run, warnings_of
from quakefast.provenance.record import note_other_settings
from quakefast.running import audit
from quakefast.running.engine import Engine
from quakefast.settings import Settings, load_settings
from quakefast.storage.locks import RunLock
from quakefast.storage.memos import recall, remember

_sessions: dict[tuple[int, Path], "Session"] = {}


def session(workflow: Any, config: Mapping[str, Any]) -> "Session":
    """Return the one session of a directory. Snakemake reads a module again for each `use rule`."""
    with _messages():
        engine, own = Engine(workflow), Path("config/config.yaml")
        if not engine.is_main:
            # The user's file may have been edited since the run started.
            settings = load_settings([engine.root / paths.SETTINGS])
        elif engine.is_module and config:
            settings = load_settings([], config)
        else:
            # The example in config/ must not be merged under the user's own file, so there is no `configfile:`.
            files = engine.config_files or [own if own.exists() else workflow_root() / own]
            settings = load_settings(files, engine.config_words)
        if (key := (id(workflow), engine.root.resolve())) not in _sessions:
            _sessions[key] = Session(engine, settings)
        if _sessions[key].settings != settings:
            raise UserError("Two quakefast modules with different settings share a folder.\nGive each its own prefix.")
        return _sessions[key]


class Session:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        self.engine, self.settings, self.root = engine, settings, engine.root
        self.revisions: dict[str, int] = {}
        self._started, self._faults = time.monotonic(), dict[Any, audit.Fault]()
        if engine.is_main:
            self._console = Console(logger, brief=not engine.is_dry and (engine.is_quiet or BRIEF in os.environ))
            engine.around_graph(self._begin)

    @cached_property
    def plan(self) -> Plan:
        # A large job graph is millions of objects, and none is garbage.
        gc.set_threshold(max(gc.get_threshold()[0], 200_000))
        with _messages():
            if not self.engine.is_main:
                return plan_run(self.settings, self.root, scanning=False)
            lock = RunLock(self.root / paths.WORK)
            if self.engine.is_real:
                if lock.take_over([self.root / paths.WORK, self.root / paths.RESULTS]):
                    logger.info("quakefast: the last run was killed. This one goes on from its finished jobs.")
                atexit.register(lock.release, signed=True)
            # The jobs of a run that is under way must go on seeing the archive that it planned for.
            plan = plan_run(self.settings, self.root, scanning=lock.free is not False)
            if not self.engine.is_real:
                lock.release()
            logger.info(describe(plan))
            return plan

    def ask(self, function: Callable[..., Any], wildcards: Mapping[str, str]) -> Any:
        plan, channel, station = self.plan, wildcards.get("channel"), wildcards.get("station")
        if (channel and channel not in plan.channel) or (station and station not in plan.stations):
            sys.exit(f"This run has no {channel or station}. Its stations are {', '.join(plan.stations)}.")
        with _messages():
            return function(plan, **wildcards)

    def _begin(self, every: list[Any]) -> None:
        """Snakemake has chosen the jobs. Add those whose files it wrongly trusts, and say what is out of date."""
        engine, order = self.engine, list(self.revisions)
        jobs = [job for job in every if self._stage(job) in order]
        jobs.sort(key=lambda job: (order.index(self._stage(job)), job.log[0]))
        if engine.is_real:
            atexit.register(self._end, Path.cwd(), every, jobs)
        look, accepted = audit.Audit(), recall(self.root / paths.ACCEPTED)
        made = (job for job in jobs if any(map(os.path.exists, job.output)))
        self._faults = {job: fault for job in made if (fault := look.fault(Call.of(job.params), job.log[0]))}
        if engine.is_real and engine.is_touch:
            remember(self.root / paths.ACCEPTED, accepted | {each.token: each.cause for each in self._faults.values()})
            return
        engine.force(
            job
            for job, fault in self._faults.items()
            if fault.cause == audit.DAMAGED or (engine.has_all_triggers and fault.token not in accepted)
        )
        # Snakemake remakes a deleted file when a job needs it, but cannot see who needs one that is in a bundle.
        searched = {job.wildcards[0] for job in jobs if self._stage(job) == "search" and engine.is_due(job)}
        bundles = (job for job in jobs if self._stage(job) == "bundle" and job.wildcards[0] in searched)
        engine.force(job for job in bundles if not all(map(os.path.exists, job.input)))
        if not (due := list(filter(engine.is_due, jobs))):
            return
        self._explain([(job.wildcards, self._stage(job), self._faults.pop(job)) for job in due if job in self._faults])
        if engine.is_real:
            remember_pins(self.plan)
            tasks = {Task(self._stage(job), Path(job.log[0]), job.resources.get("cpu_s", 1)): job for job in due}
            atexit.register(Progress(tasks, engine.is_due, self.root / paths.PROGRESS, logger.warning).stop)

    def _explain(self, faults: list[tuple[Any, str, audit.Fault]]) -> None:
        # What the provenance says of the run is not a change of its own.
        own = [(stage, why) for _, stage, (why, *_) in faults if why != audit.FOLLOWS and stage != "provenance"]
        grown = [at[0] for at, stage, (why, *_) in faults if (stage, why) == ("statistics", audit.WAVEFORMS)]
        hashes = {at[0]: n for at, _, each in faults if (n := each.then.get("search.hashes"))}
        for text in filter(None, (summary.out_of_date(own), advice(self.plan, grown, hashes))):
            logger.warning(text)

    def _end(self, directory: Path, every: list[Any], jobs: list[Any]) -> None:
        """This runs at the exit: Snakemake calls no handler if there was nothing to do, and has the last word."""
        with contextlib.chdir(directory):
            if any(map(self.engine.is_due, every)):
                text = summary.causes(log for log in self._console.failed if log.is_relative_to(self.root / "logs"))
            else:
                text = self._summary(jobs) if jobs else ""
        if text:
            print(f"\n{shown_text(text)}", file=sys.stderr, flush=True)

    def _summary(self, jobs: list[Any]) -> str:
        plan, warnings, others = self.plan, warnings_of(self.plan), defaultdict[str, dict[str, Any]](dict)
        kept = [job for job in self._faults if self._stage(job) != "provenance"]
        for job in kept:
            others[self._stage(job)] |= self._faults[job].then
        if kept:
            warnings.append(summary.kept(others, (job.name for job in kept)))
        files, results = {Path(file) for job in jobs for file in job.output}, self.root / paths.RESULTS
        if self._faults and self.root / paths.PROVENANCE in files:
            note_other_settings(self.root / paths.PROVENANCE, self.root / paths.SETTINGS, others)
        logs = {job.log[0] for job in jobs}
        if outdated := audit.Audit().outdated_results(self.root, logs, plan.values(), set(plan.stations)):
            warnings.append(f"these results are from earlier data or settings: {summary.some(outdated)}.")
        to_open = (results / "report.html" if results / "report.html" in files else results).absolute()
        said, seconds = ((job.log[0], job.output[0]) for job in jobs), time.monotonic() - self._started
        return summary.finished(said, warnings, seconds, to_open if to_open.exists() else None)

    def _stage(self, job: Any) -> str:
        """A rule's own name changes in a module, and its log's does not."""
        return str(job.log[0]).removeprefix(f"{self.root / 'logs'}/").partition("/")[0]


@contextlib.contextmanager
def _messages() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        sys.exit(str(error))
    except OSError as error:
        if is_full_disk(error):
            sys.exit(f"The disk is full ({error.strerror}). Free some space, then run the same command again.")
        sys.exit(f"{error.filename or Path.cwd()}: {error.strerror}.\nMend that, or choose another --directory.")
