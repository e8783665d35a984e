"""One start of Snakemake: all that the rules ask of quakefast, and all that quakefast asks of Snakemake.

Nothing is scanned until the job graph is built. So `--lint` and `--list` need no archive, and by then it is known
whether this is a real run, a dry run or a job on a cluster.
"""

import atexit
import gc
import os
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.types import DeploymentMethod, Quietness

from quakefast.errors import UserError, is_full_disk
from quakefast.locations import workflow_root
from quakefast.planning import paths
from quakefast.planning.exporting import NEEDS
from quakefast.planning.jobs import Job, time_limit_minutes, wildcards_of
from quakefast.planning.plan import Plan
from quakefast.planning.startup import describe, plan_run
from quakefast.running import staleness
from quakefast.running.advice import advice, remember_pins
from quakefast.running.failures import causes
from quakefast.running.locks import RunLock
from quakefast.running.machine import usable_memory_mb
from quakefast.running.progress import Progress
from quakefast.settings import Settings, load_settings
from quakefast.storage.atomic import clear_leftovers

ENVIRONMENT = str(workflow_root() / "envs" / "quakefast.yaml")
# The name under which a profile's `group-components` asks for small jobs to be grouped.
_SMALL, _SMALL_CPU_S = "small", 60
_USUAL_JOBS_AND_SECONDS = 100, 1
_SNAKEMAKE_LOCKS = Path(".snakemake/locks")
_sessions: dict[Path, "Session"] = {}


def session(workflow: Any, files: Sequence[Path], extra: Mapping[str, Any]) -> "Session":
    """Return the one session of a directory. Snakemake reads a module again for each `use rule`."""
    with _messages():
        place = workflow.modifier.path_modifier.replace_prefix
        root = Path(place(paths.WORK)).parent
        if any(Path(place(f"{folder}/x")) != root / folder / "x" for folder in ("work", "results", "logs")):
            raise UserError("replace_prefix: quakefast keeps work/, results/ and logs/ together.\nUse prefix instead.")
        if not workflow.is_main_process:
            # The user's file may have been edited since the run started.
            files, extra = [root / paths.SETTINGS], {}
        settings = load_settings(files, extra)
        known = _sessions.get(root.resolve())
        if known is None or known.workflow is not workflow:
            known = _sessions[root.resolve()] = Session(workflow, settings, root)
        if known.settings != settings:
            raise UserError("Two quakefast modules with different settings share a folder.\nGive each its own prefix.")
        return known


class Session:
    def __init__(self, workflow: Any, settings: Settings, root: Path) -> None:
        self.workflow, self.settings, self.root = workflow, settings, root
        self._stale: dict[Job, staleness.Stale] = {}

    @cached_property
    def plan(self) -> Plan:
        self._lighten()
        with _messages():
            if not self.workflow.is_main_process:
                return plan_run(self.settings, self.root, scanning=False)
            real = self.workflow.executor_plugin is not None and not self.workflow.dryrun
            lock = RunLock(self.root / paths.WORK)
            if real:
                self._take_over(lock)
            # The jobs of a run that is under way must go on seeing the archive that it planned for.
            plan = plan_run(self.settings, self.root, scanning=lock.free is not False)
            if not real:
                lock.release()
            logger.info(describe(plan))
            if self.workflow.executor_plugin is not None:
                self._force_stale(plan)
            if real:
                remember_pins(plan)
                if Quietness.PROGRESS in (self.workflow.output_settings.quiet or ()):
                    # --quiet lets these through, for every job, and they would push the progress table off the screen.
                    logger.addFilter(lambda record: not str(record.msg).startswith(("Select jobs to", "Execute ")))
                atexit.register(Progress(plan, self._states, logger.warning).stop)
            return plan

    def job(self, stage: str, wildcards: Any) -> Job:
        key = tuple(wildcards[name] for name in wildcards_of(stage))
        if lacking := [name for name in NEEDS.get(stage, ()) if not getattr(self.settings, name)]:
            sys.exit(f"The target {stage} needs {' and '.join(lacking)} in the settings.\nSee docs/exports.md.")
        if key not in self.plan.jobs[stage]:
            stations = ", ".join(self.plan.stations)
            sys.exit(f"This run has no {stage} job for {' '.join(key) or 'its settings'}. Its stations are {stations}.")
        return self.plan.jobs[stage][key]

    def inputs(self, job: Job) -> list[str]:
        listed = [path for files in job.inputs.values() for path in files] if job.waits_for is None else job.waits_for
        # Snakemake would put a module's prefix before the user's own files too.
        return [str(Path(path).absolute()) if self._is_users(path) else path for path in listed]

    def may_be_ancient(self, path: str) -> bool:
        """When an `ancient` file is to be remade, Snakemake skips every job after it, even one that is forced."""
        plan, asked = self.plan, self.workflow.dag_settings
        maker = plan.makers[path]
        results = set(plan.results())
        wanted = plan.needed_for(results if "all" in asked.targets or not asked.targets else {path, *asked.targets})
        absent = {file for file in results if plan.makers[file] in wanted and not (self.root / file).exists()}
        if maker not in self._stale and absent.isdisjoint(maker.outputs.values()):
            return True
        if absent or asked.forcerun or asked.forcetargets or not set(asked.targets) <= {"all", *results}:
            return False
        made = set(maker.outputs.values())
        return all(
            job is maker or job.stage == "checksum" or any(made.intersection(files) for files in job.inputs.values())
            for job in self._stale
            if job in wanted
        )

    def mem_mb(self, job: Job, inputs: Sequence[str], threads: int, attempt: int) -> int:
        by_input = job.mem_mb_by_input(_megabytes(inputs)) if job.mem_mb_by_input else 0
        return max(job.mem_mb(threads), by_input) << (attempt - 1)

    def runtime(self, job: Job, inputs: Sequence[str], threads: int, attempt: int) -> int:
        """Return minutes. Only a cluster heeds them, so the inputs are not measured for a local run."""
        input_mb = 0 if self.workflow.local_exec else _megabytes(inputs)
        return time_limit_minutes(self.plan.cpu_s(job), input_mb, threads) << (attempt - 1)

    def group(self, job: Job) -> str | None:
        """Small jobs are grouped within their stage only, so that no group can wait for itself."""
        wanted = self.workflow.group_settings and _SMALL in self.workflow.group_settings.group_components
        if not wanted or self.plan.cpu_s(job) > _SMALL_CPU_S:
            return None
        name = f"{self.root / job.stage}".replace("/", "-")
        self.workflow.parent_groupids[name] = _SMALL
        return name

    def command(self, job: Job, threads: int, mem_mb: object) -> str:
        options: dict[str, list[Any]] = {"spec": [job.spec], "lineage": [self.plan.lineage(job)]}
        options |= {name: [self._placed(path) for path in files] for name, files in job.inputs.items()}
        options |= {name: [self.root / path] for name, path in job.outputs.items()}
        options |= {"work": [self.root / paths.WORK], "receipt": [self.root / job.receipt]}
        options |= {"log": [self.root / job.log]}
        options |= {"sealed": [self.root / path for path in job.work_files], "threads": [threads], "mem_mb": [mem_mb]}
        options |= {name: [value] for name, value in self.plan.budgets().items()}
        words = [str(word) for name, values in options.items() for word in (f"--{name}", *values)]
        return shlex.join([sys.executable, "-P", "-m", "quakefast.job", job.stage, *words])

    def report_failures(self) -> None:
        failed = [job for each in self.workflow.scheduler.failed for job in (each if each.is_group() else [each])]
        if text := causes(Path(log) for job in failed for log in job.log):
            logger.error(text)

    def report_leftovers(self) -> None:
        # A target that made no plan, such as `paper` on generated data, may have no archive to make one from.
        if "plan" in vars(self) and (files := staleness.outdated_results(self.plan)):
            more = f" and {len(files) - 5} more" if len(files) > 5 else ""
            logger.warning(f"quakefast: these results are from earlier data or settings: {', '.join(files[:5])}{more}.")

    def _lighten(self) -> None:
        """Spare a large job graph three costs that buy nothing."""
        # It is millions of objects, and none is garbage.
        gc.set_threshold(max(gc.get_threshold()[0], 200_000))
        # Snakemake builds the command of every job that names an environment, even a finished one, and then ignores it.
        deployment = self.workflow.deployment_settings
        if deployment and DeploymentMethod.CONDA not in deployment.deployment_method:
            for rule in self.workflow.rules:
                if rule.conda_env == ENVIRONMENT:
                    rule.conda_env = None
        # Under a limit on the rate of jobs, each one that ends leaves a timer that wakes the scheduler every second for
        # the rest of the run. No run reaches the usual limit, so it is lifted.
        scheduling = self.workflow.scheduling_settings
        limit = scheduling and scheduling.max_jobs_per_timespan
        if limit and (limit.max_jobs, limit.timespan) == _USUAL_JOBS_AND_SECONDS:
            scheduling.max_jobs_per_timespan = None

    def _is_users(self, path: str) -> bool:
        return bool(self.root.parts) and path not in self.plan.makers

    def _placed(self, path: str) -> str:
        return f"{self.root}/{path}" if self.root.parts and path in self.plan.makers else path

    def _take_over(self, lock: RunLock) -> None:
        """Become the directory's one run, and clear what a killed one left."""
        lock.claim()
        if lock.last_host and any(_SNAKEMAKE_LOCKS.glob("*")):
            if lock.free is None or lock.last_host != os.uname().nodename:
                raise UserError(
                    f"A run on {lock.last_host} (process {lock.last_process}) has locked this directory: if it has "
                    "ended, run the same command with --unlock, and then without."
                )
            shutil.rmtree(_SNAKEMAKE_LOCKS)
            _SNAKEMAKE_LOCKS.mkdir()
            logger.info("quakefast: the last run was killed. This one goes on from its finished jobs.")
        for folder in paths.WORK, paths.RESULTS:
            clear_leftovers(self.root / folder)
        lock.sign()
        atexit.register(lock.release, signed=True)
        if self.workflow.local_exec and not {"mem", "mem_mb"} & set(self.workflow.global_resources):
            self.workflow.register_resource("mem_mb", usable_memory_mb())

    def _force_stale(self, plan: Plan) -> None:
        stale = self._stale = staleness.stale_jobs(plan)
        self.workflow.dag.forcefiles.update(str(self.root / path) for job in stale for path in job.outputs.values())
        if text := staleness.summary(stale):
            logger.info(text)
        if text := advice(plan, stale):
            logger.warning(text)

    def _states(self) -> dict[Job, bool] | None:
        """Called from another thread, so it waits until the job graph has stopped changing."""
        if self.workflow.scheduler is None:
            return None
        return {job: self.workflow.dag.finished(theirs) for job, theirs in self._to_run.items()}

    @cached_property
    def _to_run(self) -> dict[Job, Any]:
        makers = {str(self.root / path): job for path, job in self.plan.makers.items()}
        dag = self.workflow.dag
        return {
            makers[file]: job for job in list(dag.jobs) if dag.needrun(job) for file in job.output if file in makers
        }


def _megabytes(files: Sequence[str]) -> float:
    """Snakemake takes the error for a file that is yet to be made as a sign to ask again later."""
    return sum(Path(file).stat().st_size for file in files) / 1e6


@contextmanager
def _messages() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        sys.exit(str(error))
    except OSError as error:
        if is_full_disk(error):
            sys.exit(f"The disk is full ({error.strerror}). Free some space, then run the same command again.")
        sys.exit(f"{error.filename or Path.cwd()}: {error.strerror}.\nMend that, or choose another --directory.")
