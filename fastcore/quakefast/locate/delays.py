"""Located earthquakes and their picks in, the delay that each station adds to every travel time out.

A layered model knows nothing of the ground under each station, and sediments can delay S by a second. Left alone, that
moves each earthquake by an amount that depends on which stations happened to pick it. A station's delay is the median
of its residuals, and earthquakes and delays are fitted in turn.
"""

from collections.abc import Callable, Sequence

import numpy as np

from quakefast.locate.hypocentre import FIT, UNKNOWNS, locate
from quakefast.locate.sites import DELAY, Sites
from quakefast.waveforms.grid import Rows

# Delays are fitted to so many of the best picked earthquakes, of which there must be the second number.
_MOST_EVENTS, _FEWEST_EVENTS = 200, 10
_ROUNDS = 3
# A delay starts as none, which counts for this many residuals.
_PRIOR = 3


def fit_delays(
    origins: Rows,
    picks: Sequence[Rows],
    sites_at: Callable[[float], Sites],
    depths_km: tuple[float, float],
    scale: float,
) -> Rows:
    """Return DELAY as (station, phase)."""
    delays = np.zeros((len(sites_at(0).latitude), 2), DELAY)
    counts = np.array([len(each) for each in picks], np.int64) * (origins["gap_deg"] <= FIT.widest_gap_deg)
    rows = [row for row in np.argsort(-counts, kind="stable")[:_MOST_EVENTS].tolist() if counts[row] >= 2 * UNKNOWNS]
    if len(rows) < _FEWEST_EVENTS:
        return delays
    # Most stations have little delay. A first fit that trusts them leaves a large one in its own station's residuals.
    delays["n_picks"] = _PRIOR
    for _ in range(_ROUNDS):
        residuals_s = np.full((len(rows), *delays.shape), np.nan)
        for row, out in zip(rows, residuals_s, strict=True):
            own, sites = picks[row], sites_at(origins["time"][row])
            if found := locate(own, sites.with_delays(delays), origins[row], depths_km, scale, nearby=True):
                origin, places = found[0], (own["station"], own["phase"])
                travel_s = sites.travel_s(origin["latitude"], origin["longitude"], origin["depth_km"])
                out[places] = own["time"] - origin["time"] - travel_s[places]
        delays["n_picks"] = np.count_nonzero(~np.isnan(residuals_s), axis=0)
        medians_s = np.nanmedian(np.where(delays["n_picks"] > 0, residuals_s, 0), axis=0)
        delays["delay_s"] = medians_s * delays["n_picks"] / (delays["n_picks"] + _PRIOR)
    return delays
