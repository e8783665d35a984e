"""Picks in, the origin that fits them out, with its uncertainty.

Each pick's error is its own uncertainty and that of the velocity model, which grows with the travel time. The loss is
Cauchy's, so a wrong pick pulls little. The fit is by reweighted Gauss-Newton steps from several depths at once, since
layers give it several minima.
"""

import math
from dataclasses import dataclass

import numpy as np

from quakefast.compute.vector import kernels
from quakefast.locate.projection import Floats, Projection
from quakefast.locate.sites import FEWEST_STATIONS, Sites
from quakefast.locate.traveltimes import first_arrivals
from quakefast.waveforms.grid import Flags, Integers, Rows

_UNCERTAINTIES = "time_uncertainty_s", "latitude_uncertainty_km", "longitude_uncertainty_km", "depth_uncertainty_km"
ORIGIN = np.dtype(
    [
        *((name, "<f8") for name in ("time", "latitude", "longitude", "depth_km")),
        *((name, "<f4") for name in (*_UNCERTAINTIES, "residual_s", "gap_deg")),
        *((name, "<i4") for name in ("n_p", "n_s")),
        ("good", "?"),
    ]
)
NOWHERE: np.void = np.array([(*[np.nan] * 10, 0, 0, False)], ORIGIN)[0]
UNKNOWNS = 4


@dataclass(frozen=True)
class Fit:
    model_error: float = 0.008
    """The share of a travel time by which a layered model is usually wrong."""
    site_error_s: tuple[float, float] = 0.15, 0.26
    """What the ground under a station adds to that until its delay is known, for P and the slower S, at 2-12 Hz."""
    least_error_s: float = 0.03
    cauchy: float = 1.5
    """The residual, in standard errors, at which a pick has half its weight."""
    lenient_cauchy: float = 6.0
    """The same for a second fit, which says what picks to keep if the first would drop the earliest."""
    outlier: float = 4.0
    """The residual, in standard errors, beyond which a pick belongs to something else."""
    unknown_delay: float = 0.04
    """Until a station's delay is known, a residual may also be this share of the travel time. At 100 km, a wrong crust
    moves a wave by a second, and its pick is then how the delay is learnt."""
    enough_spare: int = 6
    """With this many more picks than unknowns, the residuals' own scatter sets the uncertainties. With fewer, the
    errors above make up the number."""
    widest_gap_deg: float = 270.0
    """A good origin has no wider gap between its stations, two more picks than unknowns, and a depth off its bounds."""
    largest_error: float = 0.25
    """Nor is any of its uncertainties more than this share of the distance to its third nearest station."""


FIT = Fit()
_STEPS = 20
# Depths to start from, as shares of the stations' distance, after the start's own.
_STARTS = np.array([np.nan, 0.15, 0.6])


def pick_errors_s(
    travel_s: Floats, uncertainty_s: Floats | float, phase: Integers, n_picks: Integers, scale: float
) -> Floats:
    """`n_picks` are those that the station's delay is known from."""
    site = (np.square(FIT.site_error_s)[phase] / (1 + n_picks / 2) + FIT.least_error_s**2) * scale**2
    return np.asarray(np.sqrt((FIT.model_error * travel_s) ** 2 + site + uncertainty_s**2))


def allowed_s(
    travel_s: Floats, uncertainty_s: Floats | float, phase: Integers, n_picks: Integers, scale: float
) -> Floats:
    """Return the largest residual that a pick of this earthquake can have."""
    errors_s = pick_errors_s(travel_s, uncertainty_s, phase, n_picks, scale)
    return np.asarray(FIT.outlier * errors_s + FIT.unknown_delay * travel_s / np.sqrt(1 + n_picks / 2))


def can_locate(picks: Rows) -> bool:
    return len(picks) >= UNKNOWNS and len(set(picks["station"].tolist())) >= FEWEST_STATIONS


def locate(
    picks: Rows, sites: Sites, start: np.void, depths_km: tuple[float, float], scale: float, *, nearby: bool = False
) -> tuple[np.void, Rows] | None:
    """Return the origin and the picks that fit it, with their residuals, or None if too few do.

    `start` is a rough ORIGIN, and the depth stays within `depths_km`. With `nearby`, only the start's own depth is
    tried.
    """
    picks = picks[~np.isnan(sites.latitude[picks["station"]])]
    while can_locate(picks):
        problem = _Problem(picks, sites, start, depths_km, scale)
        place, residuals_s, slopes, fits = problem.solve(starts := _STARTS[: 1 if nearby else None], FIT.cauchy)
        # The first wave is the clearest, but many far stations and a wrong model can outvote it.
        if not fits[first := problem.times_s.argmin()]:
            lenient = problem.solve(starts, FIT.lenient_cauchy)[3] & (problem.times_s >= place[3])
            fits = lenient if lenient[first] and lenient.sum() > fits.sum() else fits
        if fits.all():
            picks = picks.copy()
            picks["residual_s"] = residuals_s
            return problem.origin(place, residuals_s, slopes), picks
        picks = picks[fits]
    return None


class _Problem:
    """A place is (east km, north km, depth km, origin time), counted from the start's epicentre and time."""

    def __init__(self, picks: Rows, sites: Sites, start: np.void, depths_km: tuple[float, float], scale: float) -> None:
        self._picks, self._model, self._start = picks, sites.model, start
        self._map, station = Projection(start["latitude"], start["longitude"]), picks["station"]
        self._stations = np.array([*self._map.to_km(sites.latitude[station], sites.longitude[station])]).T
        self._station_depths_km = sites.depth_km[station]
        delays = sites.delays[station, picks["phase"]]
        self.times_s, self._delays_s = picks["time"] - start["time"], delays["delay_s"]
        self.errors_s = pick_errors_s(self.times_s, picks["uncertainty_s"], picks["phase"], delays["n_picks"], scale)
        self.allowed_s = allowed_s(self.times_s, picks["uncertainty_s"], picks["phase"], delays["n_picks"], scale)
        firsts = np.unique(station, return_index=True)[1]
        nearest = firsts[np.argsort(np.hypot(*self._stations[firsts].T), kind="stable")[:FEWEST_STATIONS]]
        # The ground is taken to be no higher than the highest of the nearest stations.
        ground_km = self._station_depths_km[nearest].min()
        depths_km = self._depths_km = float(np.clip(ground_km, *depths_km)), depths_km[1]
        self._near_km = math.hypot(*self._stations[nearest[-1]], start["depth_km"] - depths_km[0])
        # What the picks leave open stays within about the stations' distance of the start, and near the surface.
        self._stiffness = np.array([1, 1, 1, 0]) / self._near_km**2

    def residuals(self, places: Floats) -> tuple[Floats, Floats]:
        """Return observed less predicted times as (place, pick), and the predictions' derivatives by each unknown."""
        offsets = places[:, None, :2] - self._stations
        apart_km = np.maximum(np.hypot(offsets[..., 0], offsets[..., 1]), 1e-9)
        rays = np.empty((3, *apart_km.shape))
        for number, phase in enumerate("PS"):
            own = self._picks["phase"] == number
            depths_km = places[:, 2:3], self._station_depths_km[own]
            rays[:, :, own] = first_arrivals(self._model, phase, apart_km[:, own], *depths_km)
        slopes = np.ones((*apart_km.shape, UNKNOWNS))
        slopes[..., :2], slopes[..., 2] = offsets * (rays[1] / apart_km)[..., None], rays[2]
        return self.times_s - places[:, 3:] - rays[0] - self._delays_s, slopes

    def solve(self, starts: Floats, cauchy: float) -> tuple[Floats, Floats, Floats, Flags]:
        """Return the best place, its residuals and slopes, and the picks that fit it."""
        model, places = self._model, np.zeros((len(starts), UNKNOWNS))
        depths_km = np.where(np.isnan(starts), self._start["depth_km"], self._depths_km[0] + self._near_km * starts)
        places[:, 2] = depths_km.clip(*self._depths_km)
        places[:, 3] = np.median(self.residuals(places)[0], axis=1)
        layers = np.array([model.depth_km, model.vp_km_s, model.vs_km_s], np.float64)
        where, observed_s = (*self._stations.T, self._station_depths_km), self.times_s - self._delays_s
        picks = np.array([*where, self._picks["phase"], observed_s, self.errors_s], np.float64)
        bounds = *self._depths_km, self._stiffness[0], 1e-3 * self._near_km
        place = places[kernels("locate._rays").fit(layers, picks, cauchy, *bounds, _STEPS, places)]
        residuals_s, slopes = (each[0] for each in self.residuals(place[None]))
        # No wave arrives before its origin.
        return place, residuals_s, slopes, (np.abs(residuals_s) <= self.allowed_s) & (self.times_s >= place[3])

    def origin(self, place: Floats, residuals_s: Floats, slopes: Floats) -> np.void:
        spare = len(residuals_s) - UNKNOWNS
        variance = (max(FIT.enough_spare - spare, 0) + np.sum((residuals_s / self.errors_s) ** 2)) / max(
            FIT.enough_spare, spare
        )
        variance = max(variance, np.nanmean((self._picks["uncertainty_s"] / self.errors_s) ** 2) / 2)
        normal = slopes.T @ (slopes * self._weights(residuals_s)[:, None]) / variance + np.diag(self._stiffness)
        east_km, north_km, depth_km, time_s = np.sqrt(np.diag(np.linalg.inv(normal)))
        azimuths = np.sort(np.degrees(np.arctan2(*(self._stations - place[:2]).T)))
        gap_deg = np.diff(azimuths, append=azimuths[0] + 360).max()
        good = spare >= 2 and gap_deg <= FIT.widest_gap_deg and self._depths_km[0] < place[2] < self._depths_km[1]
        good &= max(east_km, north_km, depth_km) <= FIT.largest_error * self._near_km
        where = self._start["time"] + place[3], *self._map.to_degrees(*place[:2]), place[2]
        fit = math.sqrt(np.mean(residuals_s**2)), gap_deg, *np.bincount(self._picks["phase"], minlength=2), good
        return np.array([(*where, time_s, north_km, east_km, depth_km, *fit)], ORIGIN)[0]  # type: ignore[no-any-return]

    def _weights(self, residuals_s: Floats) -> Floats:
        return np.asarray(1 / (self.errors_s**2 + (residuals_s / FIT.cauchy) ** 2))


def rough_origin(time_s: float, latitude: float, longitude: float, depth_km: float) -> np.void:
    origin = np.array([NOWHERE])
    origin[["time", "latitude", "longitude", "depth_km"]] = time_s, latitude, longitude, depth_km
    return origin[0]  # type: ignore[no-any-return]
