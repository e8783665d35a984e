"""The search's proposals and candidates in, families of events with a template each out."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from quakefast.align.candidates import FORMAT as CANDIDATES
from quakefast.align.chance import Chance
from quakefast.align.glitches import GlitchTest
from quakefast.align.network import Agreement
from quakefast.refine import templates
from quakefast.refine.confirming import Judge
from quakefast.refine.glitches import GlitchScreen
from quakefast.refine.growing import Growth
from quakefast.refine.links import Partners
from quakefast.refine.records import Records
from quakefast.refine.rescoring import propose_links
from quakefast.refine.roster import Roster
from quakefast.refine.singles import Singles
from quakefast.refine.swarms import Swarms
from quakefast.refine.trains import Trains
from quakefast.storage import workfile


def find_families(
    *,
    candidates: Path,
    fingerprints: Sequence[Path],
    waveforms: Sequence[Path],
    output: Path,
    archive: Path,
    glitch_test: GlitchTest,
    agreement: Agreement,
    min_similarity: float,
    threads: int,
) -> dict[str, int]:
    records, found = Records(waveforms), workfile.Reader(candidates, CANDIDATES)
    links = propose_links(found, fingerprints, agreement.moveout, records.grid, threads)
    with workfile.writing(output, templates.FORMAT) as file, TemporaryFile(dir=output.parent) as scratch:
        store = templates.Writer(file, records.grid, scratch)
        judge = Judge(records, min_similarity, agreement.min_stations)
        partners = Partners(links, records.grid)
        roster = Roster(judge, partners, store, GlitchScreen(archive, glitch_test, records.grid))
        trains = Trains(roster)
        growth = Growth(roster, partners, trains)
        singles = Singles(roster, round(agreement.moveout * records.grid.lag))
        Swarms(growth, singles).resolve(growth.follow_links())
        trains.complete()
        # Without a threshold from shifted stations, nothing says how often a candidate is chance.
        if found.meta["threshold"]:
            points, times = found.read("score"), found.read("time") * records.grid.lag
            per_day = Chance(found.read("added_by_chance"), found.meta["shifts"]).expected(points) / found.meta["days"]
            for row in np.argsort(-points, kind="stable"):
                singles.add_unmatched(float(times[row]), max(float(per_day[row]), 1e-30))
        store.finish(roster.member_rows(), roster.family_rows())
    sizes = [len(family.members) for family in roster.families]
    return {"pairs": len(links), "families": len(sizes), "events": sum(sizes), "unmatched": sizes.count(1)}
