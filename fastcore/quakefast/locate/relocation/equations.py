"""A batch and its hypocentres in, the weighted normal equations of the double differences out, and their solution.

Each event has four unknowns: km east, north and down, and seconds of origin time. The matrix has a 4 × 4 block for each
event and each pair, however many times the pair has.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import bsr_array, csr_array

from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.relocation.clusters import KINDS, Batch
from quakefast.locate.relocation.differences import PHASES
from quakefast.locate.traveltimes import first_arrivals

Floats = NDArray[np.float64]

# The share by which the model's slowness between two events may be wrong. It makes distant pairs count for less.
MODEL_ERROR = 0.03
# The residual, in standard deviations, at which Cauchy's weight is a half: 95% efficient for normal errors.
CAUCHY = 2.385
# Residuals that are smaller than this share of the expected errors come from too few data, not from good ones.
_SMALLEST_SCALE = 0.2
_MAD = 0.6745
_RAYS_AT_ONCE = 2**15
_MOST_STEPS = 300


class Fit:
    """How well hypocentres (event, 4) explain a batch's times. `sites_km` is (site, 3), east, north and down."""

    def __init__(self, batch: Batch, hypocentres: Floats, sites_km: Floats, model: VelocityModel) -> None:
        self.batch, count = batch, len(batch.ray_event)
        self._arrival_s, self.gradient = np.empty(count), np.ones((count, 4), np.float32)
        for start in range(0, count, _RAYS_AT_ONCE):
            for number, phase in enumerate(PHASES):
                rays = start + np.flatnonzero(batch.ray_kind[start : start + _RAYS_AT_ONCE] % 2 == number)
                source, site = hypocentres[batch.ray_event[rays]], sites_km[batch.ray_site[rays]]
                away = source[:, :2] - site[:, :2]
                distance_km = np.maximum(np.hypot(*away.T), 1e-9)
                wave = first_arrivals(model, phase, distance_km, source[:, 2], site[:, 2])
                self._arrival_s[rays] = source[:, 3] + wave.time_s
                self.gradient[rays, :2] = away * (wave.per_distance / distance_km)[:, None]
                self.gradient[rays, 2] = wave.per_depth
        self._slowness = np.sqrt(np.einsum("ri,ri->r", self.gradient[:, :3], self.gradient[:, :3]))
        self._apart_km = np.linalg.norm(hypocentres[batch.first, :3] - hypocentres[batch.second, :3], axis=1)
        sizes = np.abs(self._residual_s(batch.sample)) / batch.sample["sigma_s"] / _MAD
        kinds = batch.ray_kind[batch.sample["one"]]
        medians = [np.median(sizes[kinds == kind]) if kind in kinds else 1 for kind in range(KINDS)]
        self._scale = np.maximum(medians, _SMALLEST_SCALE)

    def _residual_s(self, links: NDArray[Any]) -> Floats:
        return np.asarray(links["time_s"] - self._arrival_s[links["one"]] + self._arrival_s[links["other"]])

    def weighted(self) -> Iterator[tuple[NDArray[Any], Floats, Floats]]:
        """Yield links, their residuals and their weights: inverse variances, lowered for outliers."""
        for links in self.batch.links():
            residual_s, rays = self._residual_s(links), links["one"]
            variance = np.square(self._scale[self.batch.ray_kind[rays]] * links["sigma_s"])
            variance += np.square(MODEL_ERROR * self._apart_km[links["pair"]] * self._slowness[rays])
            yield links, residual_s, 1 / (variance + np.square(residual_s / CAUCHY))

    def by_event(self, values: Floats) -> Floats:
        """Return, as (event, 4), the sum of each event's gradients times a value for each ray."""
        return np.stack([np.bincount(self.batch.ray_event, values * column) for column in self.gradient.T], axis=1)


class Equations:
    """`damping` (event, 4) is the inverse variance with which each unknown is held to where it started."""

    def __init__(self, fit: Fit, damping: Floats) -> None:
        batch, count = fit.batch, len(damping)
        self.ray_weight, self.ray_sum = np.zeros((2, len(batch.ray_event)))
        blocks = np.zeros((len(batch.first), 4, 4))
        for links, residual_s, weight in fit.weighted():
            for rays, sign in (links["one"], 1), (links["other"], -1):
                np.add.at(self.ray_weight, rays, weight)
                np.add.at(self.ray_sum, rays, sign * weight * residual_s)
            starts = np.flatnonzero(np.diff(links["pair"], prepend=-1))
            one, other = fit.gradient[links["one"]] * weight[:, None], fit.gradient[links["other"]]
            np.subtract.at(blocks, links["pair"][starts], np.add.reduceat(one[:, :, None] * other[:, None], starts))
        own = np.stack([fit.by_event(self.ray_weight * column) for column in fit.gradient.T], axis=1)
        self._own = own + damping[:, :, None] * np.eye(4)
        self.own_inverse = np.linalg.inv(self._own)
        rows = batch.first.searchsorted(np.arange(count + 1)).astype(np.int32)
        self._upper = bsr_array((blocks, batch.second, rows), shape=(4 * count, 4 * count))
        self._lower = self._upper.T
        # Differences say little of where a whole cluster is, so its mean stays: the mean that the damping weights.
        share = damping[:, 0] / np.sqrt(np.bincount(batch.cluster, np.square(damping[:, 0])))[batch.cluster]
        self._means = csr_array((share, (batch.cluster, np.arange(count))))

    def solve(self, right: Floats, tolerance: float) -> Floats:
        """Solve for right sides (event, 4, side) by conjugate gradients, each event's own block preconditioning."""
        solution, residual = np.zeros_like(right), self._centred(right)
        direction, last, start = np.zeros_like(right), np.ones(right.shape[2]), None
        for _ in range(_MOST_STEPS):
            guess = self._centred(self.own_inverse @ residual)
            size = np.einsum("eis,eis->s", residual, guess)
            start = size if start is None else start
            if (size <= tolerance**2 * start).all():
                break
            direction, last = guess + size / last * direction, size
            flat = direction.reshape(-1, right.shape[2])
            image = self._centred(
                self._own @ direction + (self._upper @ flat + self._lower @ flat).reshape(right.shape)
            )
            length = size / np.einsum("eis,eis->s", direction, image)
            solution += length * direction
            residual -= length * image
        return solution

    def _centred(self, values: Floats) -> Floats:
        flat = values.reshape(len(values), -1)
        return np.asarray(flat - self._means.T @ (self._means @ flat)).reshape(values.shape)
