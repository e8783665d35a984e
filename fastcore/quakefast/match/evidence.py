"""A template and times in some waveforms in, how well it matches near each out, window by window."""

from dataclasses import dataclass

import numpy as np

from quakefast.compute.vector import kernels
from quakefast.match.template import Layout, Template, before, lag_count
from quakefast.waveforms.grid import Floats, Grid, Integers, Samples
from quakefast.waveforms.scoring import Scores, network_scores, peak_between_samples
from quakefast.waveforms.whitening import Whitened

# Lags this close to a match, for 2 to 12 Hz, are its own side lobes.
_LOBES_S = 1.2
# Two earthquakes share a colour that the noise lacks, and have more weight, so they correlate more by chance: by up to
# this in variance.
_MOST_COLOUR = 10
# What comes before a match is alike if it reaches this score, and this share of the match's.
_ALIKE_BEFORE, _SHARE_BEFORE = 3.5, 0.25


@dataclass(frozen=True)
class Evidence:
    """A row for each time tried. `traces` are the windows' correlations at whole lags around it."""

    zero: Floats
    """The sample at which the template's time 0 lies for the best match."""
    correlation: Floats
    variance: Floats
    scores: Scores
    traces: Samples


def weigh(
    white: Whitened, layout: Layout, waves: Samples, near: Integers, reach: int, grid: Grid, *, one_is_enough: bool
) -> Evidence:
    """Find the best match within `reach` samples of each of `near`."""
    lags, length = max(lag_count(grid), (2 * reach + 95) // 64 * 64), waves.shape[1]
    middle, kernel = lags // 2, kernels("match._weighing")
    channel, window = (np.ascontiguousarray(layout.waves[name]) for name in ("channel", "window"))
    firsts, rows = np.ascontiguousarray(near - middle, np.int64), (channel, layout.start, window)
    if (
        firsts.min() + layout.start.min() < 0
        or firsts.max() + layout.start.max() + lags + length > white.level.shape[1]
    ):
        raise ValueError("the windows and their lags must lie within the waveforms")
    traces = np.zeros((len(near), len(layout.windows), lags), np.float32)
    kernel.slide(white.level, waves, *rows, firsts, traces)
    best = peak_between_samples(traces.sum(axis=1), middle - reach, middle + reach)
    correlation, seen, expected = sums = np.zeros((3, *traces.shape[:2]))
    kernel.expect(white.live.view(np.uint8), white.bin, waves, grid.band_share, *rows, firsts + best, expected)
    kernel.observe(traces, best, grid.samples(_LOBES_S), expected, correlation, seen)
    by_station, seen, expected = layout.by_station(sums)
    variance = np.minimum(np.maximum(seen, expected), _MOST_COLOUR * expected)
    scores = network_scores(by_station, variance, one_is_enough=one_is_enough)
    return Evidence(firsts + best, correlation, variance, scores, traces)


def with_above(
    found: Evidence, rows: Integers, above: Whitened, template: Template, grid: Grid, *, one_is_enough: bool
) -> Scores:
    """Score some of a template's matches in both bands, each weighted by how strong the template is in it."""
    layout, near = template.layout, np.rint(2 * found.zero[rows]).astype(np.int64)
    upper = weigh(above, layout.above, template.above.waves, near, 1, grid.above, one_is_enough=True)
    shares = np.mean(grid.above.band_share) / np.mean(grid.band_share)
    weight = np.sqrt(template.above.typical / template.stack.typical) * shares
    correlation = layout.by_station(found.correlation[rows] + weight * upper.correlation)
    return network_scores(correlation, found.variance[rows] + weight**2 * upper.variance, one_is_enough=one_is_enough)


def begins_there(white: Whitened, layout: Layout, ahead: Samples, zero: float, score: float, grid: Grid) -> bool:
    """Say whether a match is unlike its template just before the P waves, as two earthquakes' noises are.

    If it is alike there too, the template was cut from the later waves of some other earthquake, and has found the
    later waves of a repeat of that.
    """
    found = weigh(white, before(layout, grid), ahead, np.array([round(zero)]), 1, grid, one_is_enough=True)
    return bool(found.scores.score[0] < max(_ALIKE_BEFORE, _SHARE_BEFORE * score))
