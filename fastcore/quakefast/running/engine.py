"""All that quakefast asks of Snakemake beyond its manual. `tests/workflow/` holds each reach to its purpose."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from quakefast.compute.machine import usable_memory_mb
from quakefast.errors import UserError

_USUAL_JOBS_AND_SECONDS = 100, 1


class Engine:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        # A job on a cluster reads the rules again, and must neither scan the archive nor take the lock.
        self.is_main: bool = workflow.is_main_process
        self.is_module = not workflow.modifier.is_main_snakefile()
        # `config` has the files and --config merged, and a message about a setting names its file and line.
        self.config_files = [] if self.is_module else list(map(Path, workflow.overwrite_configfiles or ()))
        self.config_words = {} if self.is_module else workflow.config_settings.config
        self.is_quiet = any(str(each) in ("progress", "all") for each in workflow.output_settings.quiet or ())
        self.is_dry: bool = workflow.output_settings.dryrun
        # A module's prefix reaches its rules, but not the index of the archive, which is made before any job.
        place = workflow.modifier.path_modifier.replace_prefix
        self.root = Path(place("work")).parent
        if any(Path(place(f"{folder}/x")) != self.root / folder / "x" for folder in ("work", "results", "logs")):
            raise UserError("replace_prefix: quakefast keeps work/, results/ and logs/ together.\nUse prefix instead.")

    @property
    def mode(self) -> str:
        """`run`, `touch`, `dry`, or `look` for such as --summary. It is known once the job graph is being built."""
        workflow = self._workflow
        return (
            "look"
            if not workflow.executor_plugin
            else "dry"
            if workflow.dryrun
            else "touch"
            if workflow.touch
            else "run"
        )

    @property
    def has_all_triggers(self) -> bool:
        return {"mtime", "params", "input"} <= set(map(str, self._workflow.rerun_triggers))

    def set_defaults(self) -> None:
        """Neither can be said in a profile, whose limit on memory would hold on a cluster too."""
        workflow, scheduling = self._workflow, self._workflow.scheduling_settings
        if workflow.local_exec and not {"mem", "mem_mb"} & set(workflow.global_resources):
            workflow.register_resource("mem_mb", usable_memory_mb())
        # Under a limit on the rate of jobs, each one that ends leaves a timer that wakes the scheduler every second for
        # the rest of the run. No run reaches the usual limit, so it is lifted.
        if (limit := scheduling.max_jobs_per_timespan) and (limit.max_jobs, limit.timespan) == _USUAL_JOBS_AND_SECONDS:
            scheduling.max_jobs_per_timespan = None

    def after_graph(self, check: Callable[[], None]) -> None:
        """No handler comes between Snakemake's choice of jobs and its "Nothing to be done"."""
        build = self._workflow._build_dag

        def build_and_check() -> None:
            build()
            check()

        self._workflow._build_dag = build_and_check

    def jobs(self) -> Iterator[Any]:
        """Yield the jobs of the graph whose logs are in this run's folder."""
        return (job for job in self._workflow.dag.jobs if job.log and job.log[0].startswith(f"{self.root / 'logs'}/"))

    def is_due(self, job: Any) -> bool:
        return bool(self._workflow.dag.needrun(job)) and not self._workflow.dag.finished(job)

    def force(self, jobs: Iterable[Any]) -> None:
        """As --forcerun would. No trigger looks inside a file, and one with no record is trusted."""
        if files := [job.output[0] for job in jobs if not self.is_due(job)]:
            self._workflow.dag.forcefiles.update(files)
            self._workflow.async_run(self._workflow.dag.update_needrun())
