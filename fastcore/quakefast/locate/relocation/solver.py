"""Starting hypocentres and differential times in, relocated hypocentres with bootstrap errors out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.relocation.clusters import FEWEST_TIMES, KINDS, Batch, batches
from quakefast.locate.relocation.differences import Differences
from quakefast.locate.relocation.equations import CAUCHY, Equations, Fit, Floats

_MOST_ITERATIONS = 20
# Iterations end when nine events in ten move by less than this share of their starting error.
_SETTLED = 1e-3
# A step is at most this many starting errors long, since the travel times are linear only nearby.
_LONGEST_STEP = 2.0
# A residual beyond this many standard deviations does not count as fitted.
_FITS = 2.0
_FEWEST_SITES = 3
REPLICATES = 50
_TOLERANCE, _BOOTSTRAP_TOLERANCE = 1e-3, 1e-2
# An event's own residuals and the batch's count alike in its error where it has this many degrees of freedom.
_POOLED_FREEDOM = 4
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class Relocated:
    """A row for every event. One that could not be relocated has cluster 0 and is where it started."""

    hypocentres: Floats
    """Km east, north and down, and seconds after the starting origin time."""
    errors: Floats
    """Standard deviations of those, relative to the cluster's mean."""
    cluster: NDArray[np.int64]
    """From 1, the largest first."""
    residual_s: Floats
    fitted: NDArray[np.bool_]
    """(event, site, phase): whether differential times there fit."""


def relocate(
    start_km: Floats,
    start_error_km: Floats,
    sites_km: Floats,
    model: VelocityModel,
    read: Callable[[], Iterable[Differences]],
    scratch: Path | None = None,
) -> Relocated:
    """Positions are rows of east, north and down. Each call of `read` goes through all the times."""
    count, start = len(start_km), np.pad(start_km, ((0, 0), (0, 1)))
    cluster, fitted = np.zeros(count, np.int64), np.zeros((count, len(sites_km), 2), bool)
    result = Relocated(start.copy(), np.full((count, 4), np.nan), cluster, np.full(count, np.nan), fitted)
    for batch in batches(read, count, len(sites_km), scratch):
        events = batch.events
        damping = np.square(np.array([1, 1, 1, min(model.vs_km_s)]) / start_error_km[events, None])
        result.hypocentres[events] = _iterate(batch, start[events], damping, sites_km, model)
        fit = Fit(batch, result.hypocentres[events], sites_km, model)
        result.errors[events] = _bootstrap(fit, damping)
        result.residual_s[events], fitted[events] = _quality(fit, len(sites_km))
        cluster[events] = cluster.max() + 1 + batch.cluster
    cluster[(fitted.sum(axis=(1, 2)) < FEWEST_TIMES) | (fitted.any(axis=2).sum(axis=1) < _FEWEST_SITES)] = 0
    cluster[np.bincount(cluster)[cluster] < 2] = 0
    result.hypocentres[cluster == 0] = start[cluster == 0]
    by_size = np.argsort(-np.bincount(cluster)[1:], kind="stable")
    cluster[:] = np.r_[0, np.argsort(by_size) + 1][cluster]
    return result


def _iterate(batch: Batch, start: Floats, damping: Floats, sites_km: Floats, model: VelocityModel) -> Floats:
    hypocentres, last, share = start.copy(), np.zeros_like(start), np.ones(len(start))
    # Nothing rises above the highest station, unless it started there.
    top_km = np.minimum(sites_km[:, 2].min(), start[:, 2])
    for _ in range(_MOST_ITERATIONS):
        step = _step(Fit(batch, hypocentres, sites_km, model), damping, start - hypocentres)
        # At the edge of a layer an event would swing to and fro for ever.
        share = np.where((step * last)[:, :3].sum(axis=1) < 0, share / 2, np.minimum(1.5 * share, 1))
        length = np.sqrt((np.square(step) * damping)[:, :3].sum(axis=1))
        last = step * (share / np.maximum(length / _LONGEST_STEP, 1))[:, None]
        hypocentres += last
        hypocentres[:, 2] = np.maximum(hypocentres[:, 2], top_km)
        if np.quantile(share * length, 0.9) < _SETTLED:
            break
    return hypocentres


def _step(fit: Fit, damping: Floats, back: Floats) -> Floats:
    equations = Equations(fit, damping)
    return equations.solve((fit.by_event(equations.ray_sum) + damping * back)[:, :, None], _TOLERANCE)[:, :, 0]


def _bootstrap(fit: Fit, damping: Floats) -> Floats:
    """Solve again for residuals with random signs, and return the spread of the solutions.

    An error in one event's wave enters all its pairs alike, so a ray's mean residual changes sign as a whole. To draw
    each differential time by itself would claim errors that are several times too small.
    """
    equations, random = Equations(fit, damping), np.random.default_rng(0)
    mean_s, size_s = equations.ray_sum / equations.ray_weight, _ray_errors_s(fit, equations)
    softness = _softness(fit, equations)[:, None, None]
    squares, at_once = np.zeros_like(damping), max(_VALUES_AT_ONCE // max(len(size_s), damping.size), 1)
    for done in range(0, REPLICATES, at_once):
        count = min(at_once, REPLICATES - done)
        drawn_s, sums = size_s * _signs(random, count, len(size_s)), np.zeros((count, len(size_s)))
        for links, residual_s, weight in fit.weighted():
            one, other = links["one"].astype(np.intp), links["other"].astype(np.intp)
            rest_s = residual_s - mean_s[one] + mean_s[other]
            for errors_s, total in zip(drawn_s, sums, strict=True):
                values = weight * (errors_s[one] - errors_s[other] + rest_s * _signs(random, len(links)))
                np.add.at(total, one, values)
                np.subtract.at(total, other, values)
        right = softness * np.stack([fit.by_event(total) for total in sums], axis=2)
        # What the times do not fix is known no better than it was at the start.
        right += np.sqrt(damping)[:, :, None] * _signs(random, *right.shape)
        squares += np.square(equations.solve(right, _BOOTSTRAP_TOLERANCE)).sum(axis=2)
    return np.sqrt(squares / REPLICATES)


def _softness(fit: Fit, equations: Equations) -> Floats:
    """Return how much further each event gives way than fixed weights would let it, since weights follow residuals."""
    events = fit.batch.ray_event
    lost = np.zeros(len(fit.batch.events))
    for links, residual_s, weight in fit.weighted():
        for rays in links["one"], links["other"]:
            np.add.at(lost, events[rays], 2 * np.square(weight * residual_s / CAUCHY))
    return 1 / np.maximum(1 - lost / np.bincount(events, equations.ray_weight), 0.25)


def _signs(random: np.random.Generator, *shape: int) -> NDArray[np.int8]:
    return np.asarray(2 * random.integers(2, size=shape, dtype=np.int8) - 1)


def _ray_errors_s(fit: Fit, equations: Equations) -> Floats:
    """Return the size of each ray's error: its mean residual, allowing for the share that the fit has taken up."""
    batch, weight = fit.batch, equations.ray_weight
    squares, free = np.zeros(len(weight)), np.ones(len(weight))
    for links, _, weights in fit.weighted():
        for rays in links["one"], links["other"]:
            np.add.at(squares, rays, np.square(weights))
    for row in range(4):
        for column in range(4):
            inverse = equations.own_inverse[:, row, column][batch.ray_event]
            free -= weight * fit.gradient[:, row] * inverse * fit.gradient[:, column]
    # The mean residual also holds the mean error of the ray's partners. These are in units of the links' variance.
    unit = weight / squares
    variance = np.square(equations.ray_sum / weight) / (1 + squares / np.square(weight)) / unit
    pooled = np.bincount(batch.ray_kind, variance, KINDS) / np.maximum(np.bincount(batch.ray_kind, free, KINDS), 1e-9)
    freedom = np.bincount(batch.ray_event, free)
    own = (freedom / (freedom + _POOLED_FREEDOM))[batch.ray_event]
    return np.asarray(np.sqrt(unit * (own * variance / np.maximum(free, 0.05) + (1 - own) * pooled[batch.ray_kind])))


def _quality(fit: Fit, sites: int) -> tuple[Floats, NDArray[np.bool_]]:
    batch = fit.batch
    (squares, weights), fitted = np.zeros((2, len(batch.events))), np.zeros((len(batch.events), sites, 2), bool)
    for links, residual_s, weight in fit.weighted():
        sizes = weight * np.square(residual_s)
        for rays in links["one"], links["other"]:
            np.add.at(squares, batch.ray_event[rays], sizes)
            np.add.at(weights, batch.ray_event[rays], weight)
            good = rays[sizes < _FITS**2]
            fitted[batch.ray_event[good], batch.ray_site[good], batch.ray_kind[good] % 2] = True
    return np.sqrt(squares / weights), fitted
