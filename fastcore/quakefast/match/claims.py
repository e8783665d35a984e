"""The waves of the earthquakes that have been accepted in, whether a further match rests on anything else out.

A template cut from a crowded record can hold a second earthquake, and then matches every repeat of that one at the
wrong time. So a match must hold where no accepted earthquake has claimed the waveforms.
"""

import numpy as np

from quakefast.match.evidence import weigh
from quakefast.match.template import WINDOWS, Template, cut
from quakefast.waveforms.grid import Floats, Grid
from quakefast.waveforms.whitening import Whitened

# A wave claims at least the first and at most the second length, for 2 to 12 Hz. In between, it lasts while the power
# is this many times what it was so long before the station's first wave.
_LEAST_S, _MOST_S, _LOUDER, _BEFORE_S = 1.0, 15.0, 2.0, 2.0
# In what is left, a match must reach this score, and this share of the correlation that it has throughout.
_LEAST_SCORE, _LEAST_SHARE = 4.0, 0.5


class Claims:
    """`start_s` is the time of the first sample of `white`."""

    def __init__(self, white: Whitened, start_s: float, grid: Grid) -> None:
        self._white, self._start_s, self._grid = white, start_s, grid
        self._left = white.level.copy()
        self._power = np.add.reduceat(white.power, grid.station_firsts)

    def add(self, waves_s: Floats) -> None:
        """Claim an earthquake's waves, whose times are (station, phase) or NaN."""
        grid, size = self._grid, self._white.bin
        lead, least, most, before = (grid.samples(each) for each in (WINDOWS.lead_s, _LEAST_S, _MOST_S, _BEFORE_S))
        for station, (times_s, power) in enumerate(zip(waves_s, self._power, strict=True)):
            starts = np.rint((times_s[~np.isnan(times_s)] - self._start_s) * grid.rate_hz).astype(np.int64)
            starts = starts[(starts >= before) & (starts < len(power) * size - least)].tolist()
            for start in starts:
                after = power[(start + least) // size : (start + most) // size]
                loud = np.append(after > _LOUDER * power[(min(starts) - before) // size], False)
                self._left[grid.station == station, start - lead : start + least + loud.argmin() * size] = 0

    def leaves(self, template: Template, time_s: float, *, one_is_enough: bool) -> bool:
        """Say whether a match stands on what has not been claimed."""
        layout, waves = template.layout, template.stack.waves
        zero = round((time_s - self._start_s) * self._grid.rate_hz)
        whole, left = (cut(each, zero, layout, waves.shape[1]) != 0 for each in (self._white.level, self._left))
        if np.array_equal(whole, left):
            return True
        found, rest = (
            weigh(self._white, layout, waves * kept, np.array([zero]), 1, self._grid, one_is_enough=one_is_enough)
            for kept in (whole, left)
        )
        share = np.square(waves * left).sum() / np.square(waves * whole).sum()
        enough = rest.correlation.sum() >= _LEAST_SHARE * share * found.correlation.sum()
        return bool(enough and rest.scores.score[0] >= _LEAST_SCORE)
