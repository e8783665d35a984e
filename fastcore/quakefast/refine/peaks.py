"""Each station's correlation with a template in, the peaks of their sum out, with the stations at any shifts."""

import math

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.vector import kernels
from quakefast.refine.correlating import aligned
from quakefast.refine.grid import Floats, Samples
from quakefast.refine.matching import SLACK

LOWEST_SCORE = 4.5
_SPREAD_CELLS = 8
_MOST_SPREAD = 4
# A station's levels start this many standard deviations below zero.
_DEPTH = 2
_LINE_BYTES = 64

Cells = NDArray[np.int64]


class PeakFinder:
    """Room for the stations' `traces`, in `cells` of `width` values, and for the work on them.

    For each chunk, `choose` its cells. Then for each template, `expect`; fill and `weigh` each trace in turn; and find
    the peaks. Those are rows of (shift, column, place within the cell, score, support), in no particular order.
    """

    def __init__(self, stations: int, cells: int, width: int, shifts: int) -> None:
        if width % 8:
            raise ValueError("cells must be a multiple of 8 wide")
        self.traces, self.variance = aligned(stations, cells * width), aligned(stations, cells)
        # Upright and turned. A cell that is not chosen has its levels in a spare slot at the end.
        self._levels = aligned(2, stations, cells + 1, -(-width // _LINE_BYTES) * _LINE_BYTES // 4).view(np.uint8)
        self._slots, self._around = np.empty((2, cells), np.int64), aligned(4, cells + 2 * _SPREAD_CELLS)
        self._rooms = aligned(stations, cells), np.empty((3, stations), np.int64), aligned(width)
        self._out = np.empty((max(shifts, 1) * cells + 1, 5))
        self._kernels = kernels("refine._scanning")

    def choose(self, own: Cells, shifted: Cells) -> None:
        """Set the cells that are summed as they are, and those that are shifted. Both are in order."""
        self._cells, count = (own, shifted), self._slots.shape[1]
        self._slots[:] = count
        for slots, cells in zip(self._slots, self._cells, strict=True):
            if len(cells) and (cells[0] < 1 or cells[-1] >= count - 1 or np.any(np.diff(cells) <= 0)):
                raise ValueError("cells must be in order, and have a neighbour on both sides")
            slots[cells] = np.arange(len(cells))

    def expect(self, variance: Samples) -> None:
        """Set the variance in white noise, by cell, of each of the first so many traces. Some of it is above 0."""
        if len(variance) > len(self.traces) or variance.shape[1] != self.variance.shape[1]:
            raise ValueError("there must be one variance for each cell of a trace")
        usual = np.sqrt(variance.max(axis=1)).tolist()
        self._expected, self._scale = variance, 250 / (_DEPTH * sum(usual) + LOWEST_SCORE * math.hypot(*usual))
        self._biases = [int(_DEPTH * self._scale * each) for each in usual]

    def weigh(self, row: int) -> None:
        """Work out a trace's variance by chance in each cell. Where none is expected, the trace is made zero.

        An earthquake or a hum has a colour that the whitening did not expect, and correlates more by chance. The cells
        on both sides show it. The three in the middle do not count, or a peak would raise its own bar.
        """
        given = self.traces[row], self._expected[row], _MOST_SPREAD, _SPREAD_CELLS, self._scale, self._biases[row]
        self._kernels.weigh(*given, self._slots, *self._levels[:, row], self._around, self.variance[row])

    def silence(self, cells: Cells) -> None:
        """Make these cells zero for the shifts."""
        self.traces.reshape(*self.variance.shape, -1)[:, cells] = 0
        self._levels[1][: len(self._biases), self._slots[1, cells]] = np.array(self._biases)[:, None, None]

    def as_they_are(self) -> Floats:
        """Return the peaks whose plain sum is high enough, also where the other stations hold the score down."""
        return self._find(0, np.zeros((1, len(self._biases)), np.int64))

    def by_station(self, cells: Cells, places: Floats) -> Floats:
        """Return each trace's own score at these places in these cells, as a row a trace. It is 0 with no data."""
        count, width = len(self._biases), self.traces.shape[1] // self.variance.shape[1]
        values = self.traces[:count, cells * width + np.rint(places).astype(np.int64)]
        return np.asarray(values / np.sqrt(np.maximum(self.variance[:count, cells], 1e-30)), np.float64)

    def shifted(self, steps: NDArray[np.int64]) -> Floats:
        """Return the peaks of the traces turned upside down. `steps` has a row a shift, and a column a trace.

        Column j of a shift sums, for each trace, the cell that comes its step after the j-th, going round.
        """
        if steps.shape[1] < len(self._biases) or len(steps) * len(self._cells[1]) >= len(self._out) or steps.min() < 0:
            raise ValueError("these shifts do not fit the traces")
        found = self._find(1, steps[:, : len(self._biases)])
        return np.asarray(found[found[:, 3] >= LOWEST_SCORE])

    def _find(self, turned: int, steps: NDArray[np.int64]) -> Floats:
        given = self.traces, self.variance, self._cells[turned], steps, 1 - 2 * turned, LOWEST_SCORE, SLACK
        levels = self._scale, sum(self._biases), self._levels[turned]
        return self._out[: self._kernels.peaks(*given, *levels, *self._rooms, self._out)].copy()
