"""The scores that stations reach when shifted against each other in, the rate at which chance reaches any score out.

A threshold lies far beyond the highest of the shifted scores, so their tail is fitted. Theory gives its shape, as the
surprise x(s) = -ln P(a trial reaches s). The shifted scores give the number of trials, and how much longer than
theory's the real tail is.
"""

import math
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quakefast.waveforms.grid import Floats, Integers

SCORES = np.arange(401) / 8
TAIL = np.dtype([("days", "<f8"), ("log_per_day", "<f8", len(SCORES))])
"""The logarithm of the rate at which chance reaches each of SCORES, in a stretch of so many `days`."""
GAUSSIAN = SCORES**2 / 2
"""The surprise of the peaks of Gaussian noise."""

LEAST_RATE = 1e-30
# So many of the highest scores are fitted. The fit starts from theory's tail, which counts for so many of them.
FITTED, _PRIOR = 40, 10
# Stations are shifted by multiples of this, for 2 to 12 Hz: enough to part their waves, and too little to move a
# crowded minute into a quiet hour.
_SHIFT_S = 9.0


def fit_tail(
    scores: Floats, lowest: float, days: float, shifts: int, surprise: Floats, fitted: int = FITTED
) -> np.void:
    """`scores` are the peaks above `lowest` in a stretch of so many days, shifted so many times."""
    top = np.sort(scores)[::-1][: fitted + 1]
    top, base = (top[:-1], top[-1]) if len(top) > fitted else (top, lowest)
    excess = surprise - np.interp(base, SCORES, surprise)
    stretch = max((np.interp(top, SCORES, excess).sum() + _PRIOR) / (len(top) + _PRIOR), 1)
    return tail_of(days, (len(top) + 1) / (days * shifts), excess.clip(0) / stretch)


def tail_of(days: float, trials_a_day: float, surprise: Floats) -> np.void:
    return np.array([(days, math.log(trials_a_day) - surprise)], TAIL)[0]  # type: ignore[no-any-return]


def as_share(tail: np.void, *, by_onsets: bool, located: bool) -> np.void:
    """Return the rates that the whole catalogue has if this way in makes its share of the false alarms.

    Migration and the matched filter have half each. Without coordinates onsets find little, and have a quarter, of
    which they use less than half, since most chance coincidences cannot be picked.
    """
    share = 0.5 if located else 0.25 if by_onsets else 0.9
    return tail_of(tail["days"], 1 / share, -tail["log_per_day"])


def per_day(tail: np.void, scores: ArrayLike) -> Floats:
    return np.asarray(np.exp(np.interp(np.asarray(scores), SCORES, tail["log_per_day"])).clip(LEAST_RATE))


def least_score(tail: np.void, rate_per_day: float) -> float:
    """Return the score that chance reaches at this rate, and no less than the lowest that was fitted."""
    falling = -tail["log_per_day"]
    first = max(int(np.count_nonzero(falling <= falling[0])) - 1, 0)
    return float(np.interp(-math.log(rate_per_day), falling[first:], SCORES[first:]))


def shifts_s(stations: Sequence[str], trial: int, duration_s: float, scale: float) -> Floats:
    """Return a different delay for each station. They follow from the names, so no seed changes a threshold."""
    order: Integers = np.argsort(
        [zlib.adler32(name.encode()) * (2 * trial + 1) * 2654435761 % 2**32 for name in stations]
    )
    # Growing steps keep the delay between any two stations from being the same in two trials.
    step_s = min(_SHIFT_S * scale, duration_s / len(stations) / 2) * (1 + trial * 0.618034 % 1)
    return np.asarray(np.argsort(order) * step_s)
