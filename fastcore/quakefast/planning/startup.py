"""What comes before any job: read the settings, scan the archive and plan the run."""

import os
from pathlib import Path

from quakefast.archive.account import take_account
from quakefast.archive.channels import shown_text
from quakefast.archive.index import Index, load_index, scan
from quakefast.compute import vector
from quakefast.download.ledger import provisional_note, why_unready
from quakefast.errors import NOTE, UserError, counted
from quakefast.inputs.review import read_review
from quakefast.planning import paths
from quakefast.planning.channels import choose_channels, selection_of
from quakefast.planning.given import check_files, remarks_on
from quakefast.planning.plan import Plan
from quakefast.settings import Settings
from quakefast.settings.corrections import corrections_of
from quakefast.storage.memos import remember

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
