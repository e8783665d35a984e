"""Each station's correlation with a template in, the network's score out, in standard deviations of chance."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from quakefast.compute.vector import kernels
from quakefast.waveforms.grid import Flags, Floats, Samples

# The other stations must bear a match out to within this many standard deviations, whichever one is left out.
_SLACK = 2.5
# A station that matches this well upside down has had its polarity reversed.
_REVERSED = 3.0


class Scores(NamedTuple):
    score: Floats
    support: Floats
    """The leave-one-out score: the least of any all but one station. Infinite where only one has data."""
    alone: Floats
    """The highest score of one station by itself."""
    reversed: Flags


def network_scores(correlations: Floats, variances: Floats, *, one_is_enough: bool = False) -> Scores:
    """Sum over the last axis, which is of stations. A reversed station is left out.

    The score is held down to what the leave-one-out score can bear out, so that a burst at one station is not enough.
    """
    shape = correlations.shape
    given = (np.ascontiguousarray(each, np.float64).reshape(-1, shape[-1]) for each in (correlations, variances))
    if variances.shape != shape:
        raise ValueError("each correlation must have a variance")
    scores, flipped = np.empty((3, *shape[:-1])), np.zeros(shape, np.bool_)
    outputs = scores.reshape(3, -1), flipped.view(np.uint8).reshape(-1, shape[-1])
    kernels("waveforms._scoring").score(*given, _REVERSED, np.inf if one_is_enough else _SLACK, *outputs)
    return Scores(scores[0], scores[1], scores[2], flipped)


def peak_between_samples(traces: Samples, first: int, last: int) -> Floats:
    """Return where each band-limited trace is highest, from sample `first` to `last`, to about a hundredth of one."""
    rows, out = np.ascontiguousarray(traces, np.float32).reshape(-1, traces.shape[-1]), np.empty(traces.shape[:-1])
    if not 0 <= first <= last < rows.shape[1]:
        raise ValueError("the peak must be sought within the traces")
    kernels("waveforms._scoring").peaks(rows, _interpolators(rows.shape[1]), first, last, out.reshape(-1))
    return out


@lru_cache(maxsize=8)
def _interpolators(length: int) -> Samples:
    """Return, for each eighth of a sample, two periods of the weights that give a periodic trace's value there."""
    pulse = np.fft.irfft(np.ones(length // 2 + 1), 8 * length)
    return np.asarray(8 * pulse[(np.arange(8)[:, None] - 8 * np.arange(2 * length)) % len(pulse)], np.float32)
