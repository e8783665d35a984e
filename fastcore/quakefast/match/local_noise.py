"""Matches in, the templates that describe a noise which repeats at one station out.

Two stations' noises can coincide twice, and so found a family. Its template then matches whenever either comes, and no
threshold keeps thousands of those out. But when one station matches an earthquake by itself, the others lean the same
way, however faintly, and for a noise they do not.
"""

import numpy as np

from quakefast.waveforms.grid import Flags, Integers, Rows

# One station matches by itself at the first score. Noise leaves the others below the second five times in six.
_ALONE, _LEANING = 6.5, 1.0
_FEWEST_ALONE = 5


def matched_alone(matches: Rows) -> Integers:
    """Return a row for each MATCH that one station makes by itself: its template, and whether the others lean."""
    alone = matches[(matches["alone"] >= _ALONE) & np.isfinite(matches["support"])]
    return np.array([alone["template"], alone["support"] >= _LEANING], np.int64).T


def noisy_templates(alone: Integers, templates: int) -> tuple[Flags, Integers]:
    """Mark the templates that one station often matches with nothing at the others, and count those matches."""
    unshared, shared = np.bincount(2 * alone[:, 0] + alone[:, 1], minlength=2 * templates).reshape(-1, 2).T
    return (unshared >= _FEWEST_ALONE) & (unshared > shared), unshared
