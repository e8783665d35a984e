"""The one place that reaches into Snakemake's `workflow`, for what its manual has no way to do.

No handler comes between Snakemake's choice of jobs and its "Nothing to be done", and no trigger looks inside a file. So
`around_graph` wraps the building of the job graph. The rest only reads what the command line asked for, which a
Snakefile is not told. `tests/workflow/test_staleness.py` and `test_snakemake.py` fail if any of it stops working.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from quakefast.compute.machine import usable_memory_mb
from quakefast.errors import UserError


class Engine:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        # A job on a cluster reads the rules again, and must neither scan the archive nor take the lock.
        self.is_main: bool = workflow.is_main_process
        self.is_module = not workflow.modifier.is_main_snakefile()
        # `config` has the files and --config merged, and a message about a setting names its file and line.
        self.config_files = [] if self.is_module else list(map(Path, workflow.config_settings.configfiles))
        self.config_words = {} if self.is_module else workflow.config_settings.config
        self.is_dry: bool = workflow.output_settings.dryrun
        self.is_quiet = any(str(each) in ("progress", "all") for each in workflow.output_settings.quiet or ())
        # Known once the graph is being built. Neither a dry run nor such as --summary is real.
        self.is_real = self.is_touch = self.has_all_triggers = False
        # A module's prefix reaches its rules, but not the index of the archive, which is made before any job.
        place = workflow.modifier.path_modifier.replace_prefix
        self.root = Path(place("work")).parent
        if any(Path(place(f"{folder}/x")) != self.root / folder / "x" for folder in ("work", "results", "logs")):
            raise UserError("replace_prefix: quakefast keeps work/, results/ and logs/ together.\nUse prefix instead.")

    def around_graph(self, check: Callable[[list[Any]], None]) -> None:
        """Have `check` called with the jobs whose logs are in this run's folder, before any of them starts."""
        workflow, build = self._workflow, self._workflow._build_dag

        def build_and_check() -> None:
            self.is_real, self.is_touch = bool(workflow.executor_plugin) and not self.is_dry, workflow.touch
            self.has_all_triggers = {"mtime", "params", "input"} <= set(map(str, workflow.rerun_triggers))
            # A profile's limit on memory would hold on a cluster too.
            if self.is_real and workflow.local_exec and not {"mem", "mem_mb"} & set(workflow.global_resources):
                workflow.register_resource("mem_mb", usable_memory_mb())
            # Under a limit on the rate of jobs, which no option lifts, each one that ends leaves a timer that wakes the
            # scheduler every second for the rest of the run. No run reaches the default of 100 a second.
            limit = self.is_real and workflow.scheduling_settings.max_jobs_per_timespan
            if limit and (limit.max_jobs, limit.timespan) == (100, 1):
                workflow.scheduling_settings.max_jobs_per_timespan = None
            build()
            workflow.dag.cleanup()  # of the jobs beyond --until
            check([job for job in workflow.dag.jobs if job.log and job.log[0].startswith(f"{self.root / 'logs'}/")])

        workflow._build_dag = build_and_check

    def is_due(self, job: Any) -> bool:
        return bool(self._workflow.dag.needrun(job)) and not self._workflow.dag.finished(job)

    def force(self, jobs: Iterable[Any]) -> None:
        """As --forcerun would."""
        if files := [job.output[0] for job in jobs if not self.is_due(job)]:
            self._workflow.dag.forcefiles.update(files)
            self._workflow.async_run(self._workflow.dag.update_needrun())
