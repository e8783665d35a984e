"""Each station's correlation with a template in, the network's score out, in standard deviations of chance."""

from typing import NamedTuple

import numpy as np

from quakefast.waveforms.grid import Flags, Floats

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
    own = correlations / np.sqrt(variances.clip(1e-12))
    flipped = (own < -_REVERSED) & (own == own.min(axis=-1, keepdims=True))
    correlations, variances = np.where(flipped, 0, correlations), np.where(flipped, 0, variances)
    total, variance = correlations.sum(axis=-1, keepdims=True), variances.sum(axis=-1, keepdims=True).clip(1e-12)
    rest = (variance - variances).clip(1e-12)
    without = np.where(
        (rest > 1e-6 * variance) & (variances > 1e-6 * variance), (total - correlations) / np.sqrt(rest), np.inf
    )
    score = (total / np.sqrt(variance))[..., 0]
    if not one_is_enough:
        score = np.minimum(score, ((without + _SLACK) * np.sqrt(variance / rest)).min(axis=-1))
    return Scores(score, without.min(axis=-1), own.max(axis=-1), flipped)


def peak_between_samples(traces: Floats, first: int, last: int) -> Floats:
    """Return where each band-limited trace is highest, from sample `first` to `last`, to about a hundredth of one."""
    finer, length = 8, traces.shape[-1]
    fine = np.fft.irfft(np.fft.rfft(traces), finer * length)
    top = finer * first + fine[..., finer * first : finer * last + 1].argmax(axis=-1)
    before, middle, after = (np.take_along_axis(fine, (top + step)[..., None], -1)[..., 0] for step in (-1, 0, 1))
    return np.asarray((top + ((after - before) / (2 * (2 * middle - before - after)).clip(1e-12)).clip(-1, 1)) / finer)
