"""A located earthquake's arrivals in, a pick for each further wave that shows out.

Migration picks before the stations' delays are known, and a match has only its template's times. With the origin
settled, a wave is due within a few tenths of a second, and is looked for there at the recorded rate.
"""

import numpy as np

from quakefast.pick.onsets import find_onsets
from quakefast.pick.picker import CLEAR_RISE, PICK, pick_near
from quakefast.waveforms.grid import Floats, Rows
from quakefast.waveforms.recorded import P, Recorder

SAME_WAVE_S = 1.0
"""A pick this close to another event's wave at its station is that wave, for 2 to 12 Hz."""
# How far from its due time a wave is looked for, and how much is read before and after.
_REACH_S, _BEFORE_S, _AFTER_S = 0.35, 6.0, 3.0
# Noise passes for a wave in one such window in fifty. So only stations that are nearer than one with a pick are tried,
# and the first number of the nearest. Of an earthquake with fewer picks than the second, only clear waves count.
_NEAREST, _FEWEST = 6, 4


def further_picks(recorder: Recorder, picks: Rows, due_s: Floats, others_s: Floats) -> Rows:
    """Return PICKs for the waves that have none. `due_s` is (station, phase), and `others_s` the waves of other
    earthquakes, as (station, any number)."""
    scale, due_s, places = recorder.grid.scale, due_s.copy(), (picks["station"], picks["phase"])
    wanted = np.count_nonzero(np.abs(due_s[:, :, None] - others_s[:, None]) < SAME_WAVE_S * scale, axis=2) == 0
    due_s[places], wanted[places] = picks["time"], False
    furthest_s = np.nanmax(np.append(due_s[picks["station"], P], np.sort(due_s[:, P])[:_NEAREST]))
    due_s[~(due_s[:, P] <= furthest_s) | ~wanted.any(axis=1)] = np.nan
    if not len(stations := np.flatnonzero(~np.isnan(due_s[:, P]))):
        return np.empty(0, PICK)
    start_s = np.nanmin(due_s) - _BEFORE_S * scale
    onsets = find_onsets(recorder.read(start_s, np.nanmax(due_s) + _AFTER_S * scale - start_s, stations), scale)
    if len(picks) < _FEWEST:
        onsets.peaks[onsets.peaks < CLEAR_RISE] = 0
    found = pick_near(onsets, due_s, np.full(due_s.shape, _REACH_S * scale))
    return np.asarray(found[wanted[found["station"], found["phase"]]])
