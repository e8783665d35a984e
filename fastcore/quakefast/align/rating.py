"""How much a cluster says: 10 ln(1/p) points, where p is the chance that two random times have one as strong.

A noisy station has many strong clusters, so each of them says less. Times that are far apart meet only if both are
energetic, which makes a chance cluster between them rarer. So each ring of dt is rated by itself.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quakefast.timing import coverage

_SAMPLED_TIMES = 1024


def ring_of(dt: NDArray[np.int64], reaches: Sequence[int]) -> NDArray[np.int64]:
    """Return the number of the first reach that each dt lies within, or one more than the last."""
    ring = np.zeros(len(dt), np.int64)
    for reach in reaches:
        ring += dt > reach
    return ring


def pairs_of_times(live: coverage.Runs, first: int, reaches: Sequence[int]) -> NDArray[np.float64]:
    """Return how many pairs of live lags lie in each ring, of those whose later one is at `first` or after."""
    if not len(live):
        return np.zeros(len(reaches) + 1)
    edges, totals = live.ravel(), np.cumsum(np.column_stack([np.zeros(len(live)), np.diff(live)]))
    before, total = coverage.count(live, coverage.ALL_TIME[0], first), float(totals[-1])
    ranks = before + (np.arange(_SAMPLED_TIMES) + 0.5) * (total - before) / _SAMPLED_TIMES
    times, every = np.interp(ranks, totals, edges), (total**2 - before**2) / 2
    beyond = [np.interp(times - reach, edges, totals).mean() * (total - before) for reach in reaches]
    return np.asarray(np.maximum(-np.diff([every, *beyond, 0]), 0))


def points(places: NDArray[np.float64], clusters_by_votes: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the points for each ring and number of votes. A ring has `places` for a cluster to be in."""
    as_strong = np.maximum(np.cumsum(clusters_by_votes[:, ::-1], axis=1)[:, ::-1], 1)
    return np.asarray(np.rint(10 * np.log1p(places[:, None] / as_strong)), np.int64)


def handicaps(places: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return the points to take from a pair in each ring, so that chance has an equal share in all of them.

    Otherwise the many distant pairs of times would raise the threshold for the few that are close.
    """
    return np.asarray(np.rint(10 * np.log(np.maximum(places / max(places[0], 1), 1))), np.int64)
