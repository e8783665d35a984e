"""What comes before any job: read the user's files, so that a fault shows at once, scan the archive and plan."""

import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from quakefast import __version__
from quakefast.archive.account import take_account
from quakefast.archive.channels import shown_text
from quakefast.archive.index import Index, load_index, scan
from quakefast.archive.sources import END_OF_TIME_NS, Source
from quakefast.compute import vector
from quakefast.download.ledger import provisional_note, why_unready
from quakefast.errors import NOTE, UserError, counted
from quakefast.inputs.catalog import load_catalog
from quakefast.inputs.network import Network, network_of
from quakefast.inputs.remarks import Remark, note
from quakefast.inputs.review import read_review
from quakefast.inputs.velocity import GENERIC_CRUST_NAME, read_velocity_model
from quakefast.planning import paths
from quakefast.planning.channels import choose_channels, selection_of
from quakefast.planning.plan import Plan
from quakefast.settings import Settings
from quakefast.settings.corrections import corrections_of
from quakefast.storage.memos import recall, remember
from quakefast.timing.times import to_ns

_MOST_SCANNING_THREADS = 8


def plan_run(settings: Settings, root: Path = Path(), *, scanning: bool = True) -> Plan:
    """Jobs on a cluster parse the Snakefile again, and take the archive as the main process found it."""
    index = scan_archive(settings, root) if scanning else load_index(root / paths.ARCHIVE)
    if scanning:
        remember(root / paths.SETTINGS, settings.model_dump(mode="json"))
    return Plan(settings, choose_channels(settings, index), index, root)


def scan_archive(settings: Settings, root: Path = Path()) -> Index:
    check_review(settings, root)
    if reason := why_unready(settings):
        raise UserError(reason)
    check_files(settings, root)
    threads = min(os.cpu_count() or 1, _MOST_SCANNING_THREADS)
    own = [root / folder for folder in paths.OWN_FOLDERS]
    return scan(settings.waveforms, root / paths.ARCHIVE, threads, own, corrections_of(settings))


def check_files(settings: Settings, root: Path) -> list[Remark]:
    """Read the files that mean the same whatever the archive holds."""
    remarks = []
    if settings.velocity_model:
        model = read_velocity_model(settings.velocity_model)
        layers, speeds = counted(len(model.depth_km), "layer"), f"{min(model.vp_km_s):.3g} to {max(model.vp_km_s):.3g}"
        remarks.append(note(f"{settings.velocity_model}: {layers}, Vp {speeds} km/s."))
    for name, path in {"catalog": settings.catalog, "templates": settings.templates}.items():
        remarks += _on_catalog(path, root / paths.CHECKED.format(setting=name)) if path else []
    return list(dict.fromkeys(remarks))


def network_for(settings: Settings, sources: Mapping[str, Sequence[Source]]) -> tuple[Network, list[Remark]]:
    return network_of(
        settings.stations,
        sources,
        start_ns=to_ns(settings.start) if settings.start else -END_OF_TIME_NS,
        end_ns=to_ns(settings.end) if settings.end else END_OF_TIME_NS,
        vertical=settings.vertical,
    )


@lru_cache(1)
def remarks_on(plan: Plan) -> list[Remark]:
    settings = plan.settings
    network, remarks = network_for(settings, {channel.name: channel.sources for channel in plan.channels})
    if network.sites and not settings.velocity_model:
        remarks.append(note(f"With no velocity_model, events are located in {GENERIC_CRUST_NAME}."))
    return remarks + check_files(settings, plan.root)


def _on_catalog(path: Path, memo: Path) -> list[Remark]:
    """A million rows take most of a minute, so a file is read again only if it has changed."""
    if not os.access(path, os.R_OK):
        return load_catalog(path)[1]
    status = path.stat()
    stamp = [__version__, str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    if (known := recall(memo)).get("stamp") != stamp:
        remember(memo, known := {"stamp": stamp, "remarks": load_catalog(path)[1]})
    return [Remark(*each) for each in known["remarks"]]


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


def describe(plan: Plan) -> str:
    """Say what was found, and what was chosen where the settings leave a choice."""
    path, hashes = vector.current_path(), " or ".join(map(str, sorted(set(plan.hashes.values()))))
    rates = " or ".join(f"{rate:g}" for rate in sorted({channel.geometry.rate_hz for channel in plan.channels}))
    size = f"{counted(len(plan.stations), 'station')}, {counted(len(plan.channels), 'channel')}"
    found = f"{size}, up to {plan.fingerprints:,} fingerprints; {rates} Hz, {hashes} hashes a table, {path} kernels."
    notes = [text for level, text in remarks_on(plan) if level == NOTE]
    return shown_text("\n".join(f"quakefast: {line}" for line in (found, *notes, *warnings_of(plan))))


def warnings_of(plan: Plan) -> list[str]:
    """Return what the user should know of the inputs. A run says it as it starts, and again in its summary."""
    account = take_account(plan.index, selection_of(plan.settings), plan.hashes.keys())
    left_out = account.warning()
    found = [
        left_out and f"{left_out}. See results/skipped.csv, or run quakefast check.",
        *account.doubts,
        provisional_note(plan.settings, plan.channel).removeprefix("quakefast: "),
        *(text for level, text in remarks_on(plan) if level > NOTE),
    ]
    return list(filter(None, found))
