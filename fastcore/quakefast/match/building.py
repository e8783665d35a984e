"""The events of migration, the search's groups and the user's events in, families and their templates out."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse
from pathlib import Path

import numpy as np

from quakefast.compute.parallel import in_order
from quakefast.families import groups as groups_file
from quakefast.inputs.catalog import read_catalog
from quakefast.locate.hypocentre import UNKNOWNS
from quakefast.match import library
from quakefast.match.clustering import MEMBER, Clustering
from quakefast.match.lending import explained, find_loans
from quakefast.match.seeds import Seed, Seeding
from quakefast.match.template import Template, clear_of
from quakefast.onsets import partition as migrated_file
from quakefast.onsets.scene import Scene
from quakefast.onsets.settling import NEIGHBOURS, settled
from quakefast.onsets.volume import Limits
from quakefast.pick.picker import PICK
from quakefast.storage import workfile
from quakefast.timing.times import to_iso
from quakefast.waveforms.grid import Grid, Rows
from quakefast.waveforms.records import Records

log = logging.getLogger(__name__)


def make_templates(
    *,
    groups: Path,
    onsets: Sequence[Path],
    waveforms: Sequence[Path],
    archive: Path,
    output: Path,
    limits: Limits,
    vertical: Sequence[str],
    family_similarity: float,
    max_coherence: float | None,
    min_stations: int | None,
    moveout_s: float,
    threads: int,
    stations: Path | None = None,
    velocity_model: Path | None = None,
    templates: Path | None = None,
) -> dict[str, int]:
    grouped = workfile.Reader(groups, groups_file.FORMAT)
    records, alone = Records(waveforms, grouped.meta["reversals"]), min_stations == 1
    scene = Scene(records.grid, archive, stations, velocity_model, vertical, max_coherence)
    seeding = Seeding(scene, records, limits, moveout_s, one_is_enough=alone)
    files = [workfile.Reader(path, migrated_file.FORMAT) for path in onsets]
    migrated, picks = settled(files, scene, limits, threads)
    seeds = [replace(seeding.of_picks(each, migrated["origin"][row]), migrated=row) for row, each in enumerate(picks)]
    seeds = _apart(seeds, records.grid)
    clustering = Clustering(records, family_similarity, one_is_enough=alone)
    # The user's events found their families, so that these take the user's hypocentres.
    for seed in _listed(templates, seeding, threads):
        clustering.add(seed)
    users = list(range(len(clustering.templates)))
    for seed in sorted(filter(_may_lend, seeds), key=_rank):
        clustering.add(seed)
    searched, dropped = _of_groups(
        grouped.read("members"), clustering.templates, seeding, records, threads, one_is_enough=alone
    )
    rest = [*filterfalse(_may_lend, seeds), *(seed for seed in searched if seed.lender < 0)]
    for seed in sorted(rest, key=_rank):
        clustering.add(seed)
    lent = [(s.lender, s.time_s, False, -1, True, s.search_score, s.support) for s in searched if s.lender >= 0]
    rows = np.concatenate([clustering.members(), np.array(lent, MEMBER)])
    with workfile.writing(output, library.FORMAT) as file:
        library.write_templates(file, clustering.templates, records.grid)
        file.append("members", np.sort(rows, order="time"))
        file.append("migrated", migrated)
        file.append("migrated_picks", np.concatenate([np.empty(0, PICK), *picks]))
        file.append("dropped", dropped)
        file.append("delays", scene.delays)
        file.append("silent", np.array(sorted(scene.silent), migrated_file.SILENT))
        file.meta = {"users": users, "reversals": grouped.meta["reversals"]}
    return {"migrated": len(migrated), "members": len(rows), "templates": len(clustering.templates)}


def _apart(seeds: Sequence[Seed], grid: Grid) -> list[Seed]:
    """Keep each located event's windows clear of its neighbours' waves. The seeds are in order of time."""
    apart = []
    for row, seed in enumerate(seeds):
        others = [np.empty(0, PICK)]
        for other in (*seeds[max(row - NEIGHBOURS, 0) : row], *seeds[row + 1 : row + 1 + NEIGHBOURS]):
            others.append(other.layout.picks.copy())
            others[-1]["time"] += other.time_s - seed.time_s
        located = not np.isnan(seed.origin["latitude"])
        apart.append(replace(seed, layout=clear_of(seed.layout, np.concatenate(others), grid)) if located else seed)
    return apart


def _of_groups(
    members: Rows, known: Sequence[Template], seeding: Seeding, records: Records, threads: int, *, one_is_enough: bool
) -> tuple[list[Seed], Rows]:
    """Return the members of the search's groups, and as DROPPED those that are glitches."""
    seeds, dropped = [], []
    groups = np.split(members, np.flatnonzero(np.diff(members["group"])) + 1) if len(members) else []
    loans = find_loans(groups, known, records, threads, one_is_enough=one_is_enough)

    def of_group(number: int) -> list[Seed] | None:
        best = loans[number][["template", "time"]].tolist()
        lenders = [Seed(time_s, known[each].layout, known[each].origin, lender=each) for each, time_s in best]
        return seeding.of_group(groups[number], lenders, explained=explained(loans[number], records.grid.scale))

    for group, found in zip(groups, in_order(of_group, range(len(groups)), threads), strict=True):
        seeds += found or []
        dropped += [(time_s, np.nan, migrated_file.GLITCH) for time_s in group["first_s"]] if found is None else []
    return seeds, np.array(dropped, migrated_file.DROPPED)


def _may_lend(seed: Seed) -> bool:
    return not np.isnan(seed.origin["latitude"]) and len(seed.layout.picks) >= UNKNOWNS + 2


def _rank(seed: Seed) -> tuple[bool, bool, float, float]:
    """The first of a family gives it its picks and its origin, so the best located come first."""
    score = 0 if np.isnan(seed.search_score) else seed.search_score
    if np.isnan(seed.origin["latitude"]):
        return True, True, -score, seed.time_s
    return False, not seed.origin["good"], -len(seed.layout.picks) - score / (1 + score), seed.time_s


def _listed(path: Path | None, seeding: Seeding, threads: int) -> list[Seed]:
    listed = read_catalog(path) if path else []
    seeds = list(in_order(seeding.of_listed, listed, threads))
    if unused := [event for event, seed in zip(listed, seeds, strict=True) if not seed]:
        log.warning(
            f"{path}: {len(unused)} of {len(listed)} events give no template, such as that of "
            f"{to_iso(unused[0].time_ns)}. The run has no data then, they lie over 1,000 km away, "
            "or they have no hypocentre and no onset shows."
        )
    return [seed for seed in seeds if seed]
