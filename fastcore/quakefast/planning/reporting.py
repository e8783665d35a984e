"""The last jobs of a run: the review that makes the final tables, and the report."""

from pathlib import Path
from typing import TYPE_CHECKING

from quakefast.errors import UserError
from quakefast.inputs.review import read_review
from quakefast.planning import memory, paths
from quakefast.planning.channels import make_geometry
from quakefast.planning.refining import events_allowed_for
from quakefast.settings import Settings
from quakefast.timing.times import SECOND_NS

if TYPE_CHECKING:
    from quakefast.planning.plan import Plan

# A new stack can move an event's first onset. A quarter of a fingerprint, 3.4 s by default, allows for that.
_MATCHES_A_SPAN = 4
_SHOWN = {
    f"{name}_csv"
    for name in ("channels", "skipped", "candidates", "stages", "occurrence", "glitches", "known", "missed")
}
_MB_AN_EVENT, _PAGE_MB = 3e-3, 150


def review_file(settings: Settings) -> Path | None:
    """Only the default file may be absent: a misspelt name would silently bring the noise back."""
    if settings.review is None:
        return None
    path = settings.review.expanduser()
    return None if path == Settings.model_fields["review"].default and not path.is_file() else path


def check_review(settings: Settings, root: Path) -> None:
    """Refuse a review that cannot be read, or that lies where a run could replace it, before any job starts."""
    # A file saved beside the report would otherwise be passed over in silence.
    review, misplaced = review_file(settings), root / paths.RESULTS / "review.csv"
    for path in filter(None, (review, misplaced if settings.review and misplaced.exists() else None)):
        for folder in paths.OWN_FOLDERS:
            if path.resolve().is_relative_to((root / folder).resolve()):
                raise UserError(
                    f"review: {path} is in {folder}/, whose files a run may replace.\n"
                    "Move it to the run's own folder, where review.csv is applied by default."
                )
    if review:
        read_review(review)


def plan_review(plan: "Plan") -> None:
    events = _most_events(plan)
    plan.add(
        "catalogue",
        (),
        {"within_ns": _within_ns(plan)},
        inputs=_unreviewed(plan),
        mem_mb=lambda _: round(memory.BASE_MB + _MB_AN_EVENT * events),
        cpu_s=1 + events * 1e-4,
    )


def plan_report(plan: "Plan") -> None:
    settings, events, inputs = plan.settings, _most_events(plan), _unreviewed(plan)
    for stage in "account", "associate", "known":
        for job in plan.jobs[stage].values():
            inputs |= {name: [path] for name, path in job.outputs.items() if name in _SHOWN}
    inputs |= {"catalogue": [paths.CATALOGUE], "background_csv": [paths.OUTPUTS["measure"]["background_csv"]]}
    for name, stage in ("waveforms", "waveforms"), ("clusters", "cluster"):
        inputs[name] = [job.outputs["output"] for job in plan.jobs[stage].values()]
    if settings.stations:
        inputs["stations"] = [str(settings.stations)]
    review_name = settings.review.name if settings.review else None
    plan.add(
        "report",
        (),
        {"within_ns": _within_ns(plan), "band_hz": settings.band_hz, "review_name": review_name},
        inputs=inputs,
        mem_mb=lambda _: round(memory.BASE_MB + _PAGE_MB + events * (_MB_AN_EVENT + 1e-4 * len(plan.stations))),
        cpu_s=3 + events * 2e-4,
    )


def _unreviewed(plan: "Plan") -> dict[str, list[str]]:
    inputs = {f"all_{name}": [paths.OUTPUTS["measure"][f"{name}_csv"]] for name in ("events", "arrivals", "families")}
    review = review_file(plan.settings)
    return inputs | ({"review": [str(review)]} if review else {})


def _within_ns(plan: "Plan") -> int:
    return make_geometry(plan.settings).span_ns // _MATCHES_A_SPAN


def _most_events(plan: "Plan") -> float:
    lags = max(each.count(each.first, each.stop) for each in plan.channels)
    return events_allowed_for(lags * plan.lag_ns / SECOND_NS)
