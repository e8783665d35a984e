"""Onsets at stations without coordinates in, the moments at which they come together out.

This is what is left of migration without travel times: one node, at which an onset may come at any time within the
network's moveout. It finds the large earthquake that never repeats, and cannot part two that overlap.
"""

import numpy as np

from quakefast.locate.hypocentre import NOWHERE
from quakefast.locate.projection import Projection
from quakefast.onsets.association import Association, Found
from quakefast.onsets.migration import Migration
from quakefast.onsets.volume import Volume
from quakefast.pick.onsets import Onsets
from quakefast.pick.unlocated import VP_OVER_VS, origin_time_s, pick_unlocated
from quakefast.waveforms.grid import Integers
from quakefast.waveforms.recorded import P

# An onset counts if it is within this share of the moveout from the middle of them all.
_REACH = 0.5
# An earthquake's later onsets last up to this many such reaches after its first at a station, unless the power grows by
# more than an S wave makes it: that is a larger earthquake.
_LASTING_REACHES, _S_OVER_P = 3, 20
# Where Wadati's line says when the S wave comes, they last only this multiple of its travel time.
_PAST_S = 1.3
_SECOND_STEPS = 10


def one_node(onsets: Onsets, stations: Integers, moveout_s: float) -> Migration:
    """Only the P function is summed, since any one burst shows in both."""
    tolerance_s, delays_s = np.full((1, 2), max(_REACH * moveout_s, 2 * onsets.step_s)), np.zeros((1, len(stations), 2))
    arrays = np.zeros((1, 3)), np.zeros(1, np.int64), stations[None], np.ones((1, len(stations))), delays_s
    return Migration(onsets, Volume(Projection(0, 0), (0, 0), *arrays, tolerance_s), phases=(1, 0))


class Coincidence(Association):
    def _take(self, score: float, node: int, time_s: float) -> Found:
        onsets, reach_s = self.migration.onsets, float(self.migration.volume.tolerance_s[0, 0])
        # Each station is picked from where the waves of a stronger earthquake end.
        steps = onsets.steps(time_s - reach_s, time_s + reach_s)
        free_s = onsets.time_s(steps.start) + self.migration.left[:, steps].argmax(axis=1) * onsets.step_s
        picks, origin = pick_unlocated(onsets, free_s, time_s + reach_s), np.array([NOWHERE])
        first_s = np.full((len(onsets.peaks), 2), time_s - reach_s - onsets.step_s)
        last_s = first_s + 2 * (reach_s + onsets.step_s)
        origin_s = origin_time_s(picks)
        for station, phase, pick_s in picks[["station", "phase", "time"]].tolist():
            over_s = origin_s + (pick_s - origin_s) * _PAST_S * (VP_OVER_VS if phase == P else 1)
            steps = onsets.steps(pick_s, np.fmin(max(over_s, pick_s), pick_s + _LASTING_REACHES * reach_s))
            power = np.nan_to_num(onsets.power[station, steps])
            larger = np.append(power > _S_OVER_P * power[: 2 * _SECOND_STEPS].max(initial=0), True)
            last_s[station] = np.maximum(
                last_s[station], onsets.time_s(steps.start + larger.argmax() - 2 * _SECOND_STEPS)
            )
        self._remove(first_s, last_s, both=True)
        return Found(score, origin[0], picks, len(set(picks["station"].tolist())) > 1, time_s)
