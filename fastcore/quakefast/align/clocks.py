"""Every station's clusters in, doubts about their clocks out.

The time between two earthquakes is the same on any clock. So a station whose clock is off still has the network's
inter-event times, and has them all displaced by the same amount.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from quakefast.align.clusters import CLUSTER, Clusters
from quakefast.align.network import Agreement, Integers
from quakefast.archive.clocks import doubt
from quakefast.storage import workfile
from quakefast.timing.times import SECOND_NS

# So many of a station's strongest clusters are compared with those of so many other stations.
_STRONGEST, _WITNESSES = 300, 12
# A displacement needs this many clusters, and this many times as many as any other has. Machines that run on a
# schedule fit at many.
_LEAST_CLUSTERS, _LEAD = 10, 3
_ROWS_AT_ONCE = 1_000_000


def displaced_stations(strongest: Mapping[str, Clusters], agreement: Agreement, lag_ns: int) -> Iterator[str]:
    """Yield a warning for each station whose earthquakes come too long before or after the others' to be associated."""
    best_first = sorted(strongest, key=lambda station: -int(strongest[station]["votes"].sum()))
    for station, own in strongest.items():
        others = [strongest[other] for other in best_first if other != station][:_WITNESSES]
        found = displacement(own, np.concatenate([np.empty(0, CLUSTER), *others]), agreement)
        if found is not None:
            add_s = round(found * lag_ns / SECOND_NS, 1)
            evidence = (
                f"it has the other stations' earthquakes {abs(add_s):,.1f} s {'earlier' if add_s > 0 else 'later'}, "
                "which is more than network.moveout_s allows for travel. That figure is good only to the travel time"
            )
            yield doubt(station, add_s, evidence)


def displacement(own: Clusters, others: Clusters, agreement: Agreement) -> float | None:
    """Return the lags to add to a station's times, if one amount stands out and association does not allow for it."""
    others = others[np.argsort(others["dt"])]
    first = others["dt"].searchsorted(own["dt"] - agreement.dt_tolerance)
    counts = others["dt"].searchsorted(own["dt"] + agreement.dt_tolerance, side="right") - first
    owner = np.repeat(np.arange(len(own)), counts)
    matched = others[np.arange(len(owner)) + np.repeat(first - (np.cumsum(counts) - counts), counts)]
    offsets = (matched["first"] + matched["last"] - (own["first"] + own["last"])[owner]) // 2
    reach = max(agreement.moveout, 1)
    count, best = _commonest(offsets, owner, reach)
    elsewhere = np.abs(offsets - best) > 3 * reach
    rivals, _ = _commonest(offsets[elsewhere], owner[elsewhere], reach)
    return best if count >= max(_LEAST_CLUSTERS, _LEAD * rivals) and abs(best) > 2 * reach else None


def _commonest(offsets: Integers, owner: Integers, reach: int) -> tuple[int, float]:
    """Return the most clusters that have an offset in two neighbouring bins, and the median of those offsets."""
    if not len(offsets):
        return 0, 0.0
    bins = offsets // reach
    voters = np.unique(np.stack([np.concatenate([bins, bins - 1]), np.tile(owner, 2)]), axis=1)
    lows, counts = np.unique(voters[0], return_counts=True)
    low = lows[counts.argmax()]
    return int(counts.max()), float(np.median(offsets[(low <= bins) & (bins <= low + 1)]))


def strongest_clusters(file: workfile.Reader) -> Clusters:
    as_strong = np.cumsum(file.read("by_votes").sum(axis=0)[::-1])[::-1]
    least_votes, kept = np.count_nonzero(as_strong >= _STRONGEST) - 1, np.empty(0, CLUSTER)
    for start in range(0, file.rows("rows"), _ROWS_AT_ONCE):
        rows = file.read("rows", start, start + _ROWS_AT_ONCE)
        kept = strongest_of(kept, rows.compress(rows["votes"] >= least_votes))
    return kept


def strongest_of(*parts: Clusters) -> Clusters:
    clusters = np.concatenate(parts)
    return clusters.take(np.argsort(-clusters["votes"], kind="stable")[:_STRONGEST])
