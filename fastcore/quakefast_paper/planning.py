"""What the rules of the target `paper` ask: which archive, what each job reads, and what makes it run again."""

import json
import sys
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from quakefast import __version__
from quakefast_paper import layout

if TYPE_CHECKING:
    from quakefast.running.session import Session

USUAL_DAYS = 30.0
_EXAMPLE_WAVEFORMS = ("waveforms",)


class Paper:
    def __init__(self, run: "Session", settings_are_given: bool) -> None:
        self._run, self._given = run, settings_are_given

    @cached_property
    def days(self) -> float | None:
        """The days to generate, if any. An archive that the user named and that is missing is an error instead."""
        settings = self._run.settings
        is_example = settings.waveforms == _EXAMPLE_WAVEFORMS and not settings.fdsn.service
        has_archive = self._given or not is_example or Path(*_EXAMPLE_WAVEFORMS).exists()
        return settings.paper.generated_days or (None if has_archive else USUAL_DAYS)

    def inputs(self, job: str) -> list[str]:
        if self.days:
            detections = [f"{layout.GENERATED}/results/events.csv"]
            lists = archive = [f"{layout.GENERATED}/catalog.csv"]
        else:
            plan = self._run.plan
            compared = ("known", "missed") if plan.settings.catalog else ()
            detections = [f"results/{name}.csv" for name in ("candidates", "events", "arrivals", *compared)]
            lists = [str(path.absolute()) for path in (plan.settings.catalog, plan.settings.stations) if path]
            archive = []
        if job == "study":
            return archive
        return [
            layout.STUDY,
            *lists * (job in layout.READING_CATALOG),
            *detections * (job in layout.READING_DETECTIONS),
        ]

    def spec(self, job: str) -> str:
        """Return all that a job depends on apart from its input files. Snakemake runs it again when this changes."""
        settings = self._run.settings
        spec: dict[str, object] = {"revision": layout.REVISION, "root": str(self._run.root)}
        if job in ("archive", "study"):
            spec |= {"days": self.days, "seed": settings.seed}
        if job == "study":
            spec["library"] = [__version__, *self._run.revisions.values()]
        if job == "study" and not self.days:
            spec["settings"] = settings.model_dump(mode="json", exclude={"paper"})
            spec["data"] = self._run.plan.index.digest()
        if job == "searches" and settings.paper.set_sim_join:
            spec["set_sim_join"] = str(_program(settings.paper.set_sim_join))
        spec["peers"] = [name for name in layout.PEER_MODULES.get(job, ()) if find_spec(name)]
        return json.dumps(spec, sort_keys=True)


def _program(given: str) -> Path:
    path = Path(given).expanduser().absolute()
    if not path.is_file():
        sys.exit(f"paper.set_sim_join: there is no file {path}.\nGive the path of the built program, or remove it.")
    return path
