"""The catalogue's tables and the user's review in, the tables under `results/` out. The review is only read."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from pathlib import Path

from quakefast.catalog.columns import Table, read_columns, stream_rows, time_ns
from quakefast.errors import counted
from quakefast.inputs.review import NOISE, Outcome, match_review, read_review
from quakefast.storage.resultfile import write_csv, write_rows
from quakefast.timing.times import to_iso

log = logging.getLogger(__name__)


def outcome_of(review: Path | None, events: Table, within_ns: int) -> Outcome:
    marks, families = read_review(review) if review else [], list(map(int, events["family"]))
    return match_review(marks, list(map(time_ns, events["time"])), families, within_ns, events.get("public_id", ()))


def apply_review(
    *,
    all_events: Path,
    all_arrivals: Path,
    all_families: Path,
    events_csv: Path,
    arrivals_csv: Path,
    families_csv: Path,
    rejected_csv: Path,
    unmatched_csv: Path,
    within_ns: int,
    review: Path | None = None,
    all_origins: Path | None = None,
    origins_csv: Path | None = None,
    all_amplitudes: Path | None = None,
    amplitudes_csv: Path | None = None,
) -> dict[str, int]:
    """Events and families keep their numbers, so a review never renames what it leaves."""
    events = read_columns(all_events)
    outcome = outcome_of(review, events, within_ns)
    events["review"] = outcome.verdicts
    rejected = _where(events, [verdict == NOISE for verdict in outcome.verdicts])
    kept, gone = _where(events, [verdict != NOISE for verdict in outcome.verdicts]), set(rejected["event_id"])
    for name in "correlation", "best_match":
        kept[name] = ["" if match in gone else cell for cell, match in zip(kept[name], kept["best_match"], strict=True)]
    write_csv(events_csv, kept)
    write_csv(rejected_csv, rejected)
    write_csv(families_csv, _recounted(read_columns(all_families), kept))

    for source, target in (all_arrivals, arrivals_csv), (all_origins, origins_csv), (all_amplitudes, amplitudes_csv):
        if source and target:
            _copy_without(gone, source, target)

    unapplied = [
        (mark.line, to_iso(mark.time_ns) if mark.time_ns else "", mark.verdict, why)
        for mark, why in outcome.unapplied.items()
    ]
    write_rows(unmatched_csv, ("line", "time", "verdict", "reason"), unapplied)
    marked = sum(map(bool, outcome.verdicts))
    if review:
        noise = counted(len(gone), "that is noise is", "that are noise are")
        log.warning(f"{review} marks {counted(marked, 'event')}. The {noise} moved to {rejected_csv}.")
    if unapplied:
        line, _, _, why = unapplied[0]
        log.warning(f"{review}, line {line}: {why}. {unmatched_csv} lists all such rows ({len(unapplied)}).")
    return {"marked": marked, "rejected": len(gone), "unmatched": len(unapplied)}


def _copy_without(event_ids: set[str], source: Path, target: Path) -> None:
    rows = stream_rows(source)
    header = next(rows)
    event_id = header.index("event_id")
    write_rows(target, header, (row for row in rows if row[event_id] not in event_ids))


def _where(table: Table, wanted: Sequence[bool]) -> Table:
    return {name: list(compress(cells, wanted)) for name, cells in table.items()}


def _recounted(families: Table, events: Table) -> Table:
    times = defaultdict(list)
    for family, time in zip(events["family"], events["time"], strict=True):
        times[family].append(time)
    left = _where(families, [family in times for family in families["family"]])
    left["n_events"] = [str(len(times[family])) for family in left["family"]]
    left["first_time"], left["last_time"] = ([times[family][end] for family in left["family"]] for end in (0, -1))
    return left
