"""One period's cluster files in, the pairs of events that its stations agree on beyond chance out.

A pair belongs to the period of its later event. Points and the threshold come from that period alone, so what happens
afterwards changes nothing in it.
"""

import logging
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile

from quakefast.align.agreed import Agreed
from quakefast.align.association import Network
from quakefast.align.clocks import strongest_clusters
from quakefast.align.network import Agreement
from quakefast.align.shortlist import LINK, Links, Shortlist
from quakefast.align.station import FORMAT as CLUSTERS
from quakefast.pairs.record import join
from quakefast.storage import workfile
from quakefast.timing.times import SECOND_NS

FORMAT = workfile.Format("agreed", 1)
log = logging.getLogger(__name__)

_MOST_PROPOSALS, _PROPOSALS_A_TIME = 500_000, 8


def agree_in_period(
    *,
    clusters: Sequence[Path],
    output: Path,
    first: int,
    agreement: Agreement,
    span: int,
    lag_ns: int,
    max_chance_per_day: float | None,
    threads: int,
) -> dict[str, int]:
    """The period starts at the lag `first`, and a fingerprint is `span` lags long. Stations count as in `clusters`."""
    files = [workfile.Reader(path, CLUSTERS) for path in clusters]
    network = Network(files, agreement, threads, first)
    days = network.live_lags * lag_ns / (86400 * SECOND_NS)
    with workfile.writing(output, FORMAT) as out, TemporaryFile(dir=output.parent) as scratch:
        agreed, threshold = Agreed(scratch), 0

        def proposals() -> Iterator[Links]:
            for part, links in network.pairs():
                agreed.append(part)
                yield links

        out.append("proposals", _thinned(proposals(), span))
        if max_chance_per_day is not None and not agreed.all_alone:
            allowed = max_chance_per_day * days
            threshold = network.chance(agreed, allowed, span).least_points(allowed)
            log.info(f"a score of {threshold} keeps chance events to {max_chance_per_day} a day")
        sightings, passing = agreed.passing(threshold, span)
        out.append("sightings", sightings)
        for number, file in enumerate(files):
            out.append(f"strongest_{number}", strongest_clusters(file))
        counts = {"event_pairs": agreed.pairs, "above_chance": passing}
        out.meta = {"stations": [file.meta for file in files], "counts": counts, "threshold": threshold}
    return counts


def _thinned(parts: Iterator[Links], span: int) -> Links:
    """Return all the proposals, or if there are too many, the best few at each time."""
    held, count = [], 0
    for part in parts:
        held.append(part)
        if (count := count + len(part)) > _MOST_PROPOSALS:
            return Shortlist(span, _PROPOSALS_A_TIME, _MOST_PROPOSALS).of_all(chain(held, parts))
    return join(held, LINK)
