"""One start of Snakemake in a run's directory: the settings, the lock, the plan, and what the user is told.

Nothing is scanned until the job graph is built, so `--lint` and `--list` need no archive.
"""

import atexit
import contextlib
import gc
import os
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from quakefast.archive.channels import shown_text
from quakefast.errors import UserError, is_full_disk
from quakefast.job import Call
from quakefast.locations import workflow_root
from quakefast.planning import paths
from quakefast.planning.plan import Plan
from quakefast.planning.startup import describe, plan_run, warnings_of
from quakefast.provenance.record import note_other_settings
from quakefast.running import audit, summary
from quakefast.running.advice import advice, remember_pins
from quakefast.running.console import BRIEF, Console
from quakefast.running.engine import Engine
from quakefast.running.progress import Progress, Task, duration
from quakefast.settings import Settings, load_settings
from quakefast.storage.locks import RunLock

_sessions: dict[Path, tuple[Any, "Session"]] = {}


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
        if _sessions.get(engine.root.resolve(), [None])[0] is not workflow:
            _sessions[engine.root.resolve()] = workflow, Session(engine, settings)
        if (known := _sessions[engine.root.resolve()][1]).settings != settings:
            raise UserError("Two quakefast modules with different settings share a folder.\nGive each its own prefix.")
        return known


class Session:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        self.engine, self.settings, self.root = engine, settings, engine.root
        self.revisions: dict[str, int] = {}
        self._started, self._faults = time.monotonic(), dict[Any, audit.Fault]()
        if engine.is_main:
            self._console = Console(logger, brief=not engine.is_dry and (engine.is_quiet or BRIEF in os.environ))
            engine.after_graph(self._begin)

    @cached_property
    def plan(self) -> Plan:
        # A large job graph is millions of objects, and none is garbage.
        gc.set_threshold(max(gc.get_threshold()[0], 200_000))
        with _messages():
            if not self.engine.is_main:
                return plan_run(self.settings, self.root, scanning=False)
            lock, is_real = RunLock(self.root / paths.WORK), self.engine.mode in ("run", "touch")
            if is_real:
                if lock.take_over([self.root / paths.WORK, self.root / paths.RESULTS]):
                    logger.info("quakefast: the last run was killed. This one goes on from its finished jobs.")
                atexit.register(lock.release, signed=True)
                self.engine.set_defaults()
            # The jobs of a run that is under way must go on seeing the archive that it planned for.
            plan = plan_run(self.settings, self.root, scanning=lock.free is not False)
            if not is_real:
                lock.release()
            logger.info(describe(plan))
            return plan

    def ask(self, function: Callable[..., Any], wildcards: Mapping[str, str]) -> Any:
        plan, channel, station = self.plan, wildcards.get("channel"), wildcards.get("station")
        if (channel and channel not in plan.channel) or (station and station not in plan.stations):
            sys.exit(f"This run has no {channel or station}. Its stations are {', '.join(plan.stations)}.")
        with _messages():
            return function(plan, **wildcards)

    def _begin(self) -> None:
        """Snakemake has chosen the jobs. Add those whose files it wrongly trusts, and say what is out of date."""
        engine, jobs = self.engine, [job for job in self.engine.jobs() if "call" in job.rule.params.keys()]  # noqa: SIM118
        if engine.mode == "run":
            atexit.register(self._end, Path.cwd(), jobs)
        if not jobs:
            return
        plan, look, accepted = self.plan, audit.Audit(), audit.read_accepted(self.root / paths.ACCEPTED)
        order = {stage: number for number, stage in enumerate(self.revisions)}
        jobs.sort(key=lambda job: (order.get(_stage(job, self.root), 0), job.log[0]))
        made = (job for job in jobs if any(map(os.path.exists, job.output)))
        self._faults = {job: fault for job in made if (fault := look.fault(Call.of(job.params), job.log[0]))}
        if engine.mode == "touch":
            audit.write_accepted(self.root / paths.ACCEPTED, accepted | {each.token for each in self._faults.values()})
            atexit.register(self._end, Path.cwd(), jobs, touched=True)
            return
        unseen = [
            job.output[0]
            for job, fault in self._faults.items()
            if not engine.is_due(job)
            and (fault.cause == audit.DAMAGED or (engine.has_all_triggers and fault.token not in accepted))
        ]
        if unseen:
            engine.force(unseen)
        due = {job: self._faults.pop(job, None) for job in jobs if engine.is_due(job)}
        causes: dict[str, Counter[str]] = defaultdict(Counter)
        for job, fault in due.items():
            if fault and fault.cause != audit.FOLLOWS and _stage(job, self.root) != "provenance":
                causes[fault.cause][_stage(job, self.root)] += 1
        if parts := [f"{', '.join(f'{n} {name}' for name, n in each.items())} ({why})" for why, each in causes.items()]:
            logger.info(f"quakefast: out of date, with all that follows: {'; '.join(parts)}.")
        if text := advice(plan, [(_stage(job, self.root), job.wildcards, f) for job, f in due.items() if f]):
            logger.warning(text)
        if engine.mode == "run":
            remember_pins(plan)
        if engine.mode == "run" and due:
            tasks = {
                Task(_stage(job, self.root), Path(job.log[0]).absolute(), job.resources.get("cpu_s") or 1): job
                for job in due
            }
            states = {task: partial(engine.is_due, job) for task, job in tasks.items()}
            atexit.register(Progress(states, self.root / paths.PROGRESS, logger.warning).stop)

    def _end(self, directory: Path, jobs: list[Any], *, touched: bool = False) -> None:
        """This runs at the exit: Snakemake calls no handler if there was nothing to do, and has the last word."""
        with contextlib.chdir(directory):
            if any(map(self.engine.is_due, self.engine.jobs())):
                text = summary.causes(log for log in self._console.failed if log.is_relative_to(self.root / "logs"))
            else:
                text = self._summary(jobs, directory, touched=touched) if jobs else ""
        if text:
            print(f"\n{shown_text(text)}", file=sys.stderr, flush=True)

    def _summary(self, jobs: list[Any], directory: Path, *, touched: bool) -> str:
        findings, warnings = summary.said((job.log[0], job.output[0]) for job in jobs)
        others: dict[str, dict[str, Any]] = defaultdict(dict)
        for job, fault in self._faults.items():
            if (stage := _stage(job, self.root)) != "provenance":
                others[stage] |= fault.then
        files = {str(file) for job in jobs for file in job.output}
        if str(self.root / paths.PROVENANCE) in files and (touched or others or self._faults):
            note_other_settings(self.root / paths.PROVENANCE, self.root / paths.SETTINGS, others)
        if others:
            kept = [f"{stage} ({', '.join(f'{k} was {v}' for k, v in then.items())})" for stage, then in others.items()]
            warnings.append(
                f"these stages were made with other settings or data: {', '.join(kept).replace(' ()', '')}"
                f". To make them anew, add --forcerun {' '.join(dict.fromkeys(job.rule.name for job in self._faults))}"
            )
        logs, plan = {job.log[0] for job in self.engine.jobs()}, self.plan
        if outdated := audit.Audit().outdated_results(self.root, logs, plan.values(), set(plan.stations)):
            warnings.append(f"these results are from earlier data or settings: {summary.some(outdated)}.")
        results = directory / self.root / paths.RESULTS
        page = f"Open {results}/report.html in a browser. " * (str(self.root / "results/report.html") in files)
        lines = [
            f"quakefast: finished in {duration(time.monotonic() - self._started)}.",
            *findings,
            *(summary.WARNING + text for text in warnings_of(plan) + warnings),
            f"{page}The tables are in {results}." if results.is_dir() else "",
        ]
        return "\n".join(filter(None, lines))


def _stage(job: Any, root: Path) -> str:
    """A rule's own name changes in a module, and its log's does not."""
    return str(job.log[0]).removeprefix(f"{root / 'logs'}/").partition("/")[0]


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
