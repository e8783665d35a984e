"""The merged pairs of a station's channels in, their sums above a threshold out (paper, section 7.1, channel level)."""

from collections.abc import Sequence

import numpy as np

from quakefast.compute.vector import kernels
from quakefast.pairs.record import Pairs
from quakefast.timing import coverage

MOST_CHANNELS = 64


class ChannelSum:
    """Sums votes over channels. Where fewer than three are live at both times of a pair, its sum is scaled up."""

    def __init__(self, live: Sequence[coverage.Runs], min_votes: int) -> None:
        if len(live) > MOST_CHANNELS:
            raise ValueError(f"cannot sum {len(live)} channels, only {MOST_CHANNELS}")
        self._min_votes = min_votes
        self._edges = np.sort(np.concatenate([[np.iinfo(np.int64).min], *(runs.ravel() for runs in live)]))
        self._masks = np.zeros(len(self._edges), np.uint64)
        for bit, runs in enumerate(live):
            self._masks[coverage.holds(runs, self._edges)] |= np.uint64(1 << bit)

    def __call__(self, merged: Pairs) -> Pairs:
        """Return the sums, which overwrite `merged`."""
        return merged[: kernels("align._clustering").reduce(merged, self._edges, self._masks, self._min_votes)]
