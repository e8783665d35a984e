"""The search's pairs and the stored waveforms in, groups of alike events out."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakefast.align.candidates import FORMAT as CANDIDATES
from quakefast.archive.channels import shown_name
from quakefast.families.grouping import Grouping
from quakefast.families.polarity import find_reversals
from quakefast.families.rescoring import best_pairs
from quakefast.storage import workfile
from quakefast.timing.times import SECOND_NS, to_iso
from quakefast.waveforms.records import Records

log = logging.getLogger(__name__)

FORMAT = workfile.Format("groups", 2)
MEMBER = np.dtype([("group", "<i8"), ("first_s", "<f8"), ("last_s", "<f8")])
"""The span in which a member is like the others. A group's members follow each other, the surest first."""


def group_events(
    *,
    candidates: Path,
    fingerprints: Sequence[Path],
    waveforms: Sequence[Path],
    output: Path,
    span_s: float,
    moveout_s: float,
    min_stations: int | None,
    threads: int,
) -> dict[str, int]:
    """`span_s` is the length of a fingerprint."""
    records, found = Records(waveforms), workfile.Reader(candidates, CANDIDATES)
    grid, lag_s = records.grid, found.meta["lag_ns"] / SECOND_NS
    pairs = best_pairs(found, fingerprints, max(round(span_s / lag_s), 1), round(moveout_s / lag_s), grid, threads)
    middles = (np.array([pairs["index"], pairs["index"] + pairs["dt"]]).T * lag_s + span_s / 2) * grid.rate_hz
    lengths, alone = (span_s * grid.rate_hz, moveout_s * grid.rate_hz), min_stations == 1
    grouping = Grouping(records, *lengths, one_is_enough=alone)
    groups = grouping.groups(middles.tolist())
    if reversals := find_reversals(grouping.signs(groups)):
        groups = Grouping(Records(waveforms, reversals), *lengths, one_is_enough=alone).groups(middles.tolist())
    for station, start_s, end_s in reversals:
        start, end = (to_iso(grid.time_ns(each))[:16] if each < math.inf else "" for each in (start_s, end_s))
        log.warning(
            f"The polarity of {shown_name(grid.stations[station])} seems to change: its waves are reversed from about "
            f"{start} {f'to {end}' if end else 'on'}, against the other stations. They were turned upright to find "
            "and time events, but not for relocation or in exported waveforms."
        )
    members = [
        (number, *((start + np.array(group.alike)) / grid.rate_hz))
        for number, group in enumerate(groups)
        for start in group.starts
    ]
    with workfile.writing(output, FORMAT) as file:
        file.append("members", np.array(members, MEMBER))
        file.meta = {"reversals": reversals}
    return {"pairs": len(pairs), "groups": len(groups), "events": len(members)}
