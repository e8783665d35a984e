"""The signs with which repeats correlate at each station in, the times at which a station was upside down out.

Two repeats correlate negatively at a station if just one of them lies within such a time. Left alone, that station
cancels what the others show of a weak repeat.
"""

import numpy as np

from quakefast.waveforms.grid import Reversal, Rows

SIGN = np.dtype([("station", "<i8"), ("one_s", "<f8"), ("other_s", "<f8"), ("group", "<i8"), ("reversed", "?")])
"""Two events that correlate clearly at a station, either way up."""

# A span must part this many reversed pairs, of this many groups, and they must be this share of all that it parts. One
# source can reverse a station by itself, if that lies near a node of its radiation.
_FEWEST_PAIRS, _FEWEST_GROUPS, _AGREEING = 5, 2, 0.9
_MOST_CUTS = 1000


def find_reversals(signs: Rows) -> list[Reversal]:
    """Return at most one span for each station: that which parts the most reversed pairs, less the upright ones."""
    found = []
    for station in np.unique(signs["station"][signs["reversed"]]).tolist():
        own = signs[signs["station"] == station]
        pairs_s = np.sort([own["one_s"], own["other_s"]], axis=0)
        times_s = np.unique(pairs_s)
        cuts_s = np.append(((times_s[1:] + times_s[:-1]) / 2)[:: len(times_s) // _MOST_CUTS + 1], np.inf)
        # Entry (i, j) sums the pairs that begin before cut i and end after cut j.
        votes = np.zeros((len(cuts_s), len(cuts_s) + 1))
        np.add.at(votes, tuple(cuts_s.searchsorted(pairs_s)), np.where(own["reversed"], 1, -1))
        across = votes.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, -2::-1]
        parted = np.triu(across.diagonal()[:, None] + across.diagonal() - 2 * across, 1)
        start_s, end_s = cuts_s[list(np.unravel_index(parted.argmax(), parted.shape))].tolist()
        cut = own[np.not_equal(*((start_s <= pairs_s) & (pairs_s < end_s)))]
        agree = cut[cut["reversed"]]
        if len(agree) >= max(_FEWEST_PAIRS, _AGREEING * len(cut)) and len(set(agree["group"])) >= _FEWEST_GROUPS:
            found.append(Reversal(station, start_s, end_s))
    return found
