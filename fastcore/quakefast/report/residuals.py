"""Picks in, the checks on them out: each station's residuals over time, and the Wadati plot."""

from typing import Any

import numpy as np
import pandas as pd

from quakefast.report.tables import Catalogue, Delays
from quakefast.timing.times import SECOND_NS

TIME_BINS = 60
# The page draws no more points than this for a station and phase, or for the Wadati plot. Its figures use them all.
_MOST_POINTS, _MOST_PAIRS = 600, 4000
_QUANTILES = 0.05, 0.25, 0.5, 0.75, 0.95
_ENOUGH_PAIRS = 10


def residuals_by_station(
    catalogue: Catalogue, delays_s: Delays, start_ns: int, end_ns: int
) -> dict[str, dict[str, Any]]:
    """Return, by station and phase: the count, quantiles, medians in bins of time, and points as rows and values.

    They are taken against the model alone: a station's delay would hide just the wrong clock that they should show.
    """
    picks, found = catalogue.arrivals, dict[str, dict[str, Any]]()
    picks = picks[picks["picked"] & picks["residual_s"].notna() & (picks["phase"] != "")]
    bins = ((picks["time_ns"] - start_ns) / (end_ns - start_ns) * TIME_BINS).clip(0, TIME_BINS - 1).astype(int)
    for (station, phase), own in picks.assign(bin=bins).groupby(["station", "phase"]):
        delay_s = delays_s.get((str(station), str(phase)), 0)
        own = own.assign(residual_s=own["residual_s"] + delay_s)
        medians, shown = own.groupby("bin")["residual_s"].median().round(4), _thinned(own, _MOST_POINTS)
        found.setdefault(str(station), {})[str(phase)] = {
            "count": len(own),
            "delay_s": delay_s,
            "quantiles": own["residual_s"].quantile(list(_QUANTILES)).round(4).tolist(),
            "medians": [medians.get(number) for number in range(TIME_BINS)],
            "rows": shown["row"].tolist(),
            "values": shown["residual_s"].round(4).tolist(),
        }
    return found


def wadati(catalogue: Catalogue) -> dict[str, Any]:
    """Return S less P against P at each station with both picks, and the Vp/Vs of the line through them.

    Each event's mean is taken from both before the fit, so it owes nothing to the origins or the velocity model.
    """
    picks = catalogue.arrivals[catalogue.arrivals["picked"]]
    after_s = (picks["time_ns"] - catalogue.times_ns[picks["row"].to_numpy()]) / SECOND_NS
    p, s = (picks[["row", "station"]].assign(s=after_s)[picks["phase"] == phase] for phase in "PS")
    both = p.merge(s, on=["row", "station"], suffixes=("_p", "_s"))
    both = both.assign(x=both["s_p"], y=both["s_s"] - both["s_p"])
    events = both.groupby("row")
    centred = both.assign(x=both["x"] - events["x"].transform("mean"), y=both["y"] - events["y"].transform("mean"))
    centred = centred[events["x"].transform("size") > 1]
    located = both.assign(x=both["x"] - catalogue.events["origin_s"].to_numpy(float)[both["row"].to_numpy()]).dropna()
    shown = _thinned(located if len(located) else centred, _MOST_PAIRS)
    return {
        "located": bool(len(located)),
        "count": len(centred),
        "vp_vs": _vp_vs(centred["x"].to_numpy(), centred["y"].to_numpy()),
        "rows": shown["row"].tolist(),
        "stations": shown["station"].tolist(),
        "x": shown["x"].round(3).tolist(),
        "y": shown["y"].round(3).tolist(),
    }


def _vp_vs(x: np.ndarray[Any, Any], y: np.ndarray[Any, Any]) -> float | None:
    """Fit by least absolute deviations, which a mislabelled wave cannot pull far: the slopes' median, weighted by x."""
    x, y = x[x != 0], y[x != 0]
    if len(x) < _ENOUGH_PAIRS:
        return None
    return round(1 + float(np.quantile(y / x, 0.5, weights=np.abs(x), method="inverted_cdf")), 3)


def _thinned(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table.iloc[np.linspace(0, len(table) - 1, min(most, len(table))).astype(int)]
