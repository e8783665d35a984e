"""A layered velocity model, distances and depths in, the times of the first P or S waves out.

The first wave is the direct one or a head wave. The layers are flat, which is good to some 0.1 s at 300 km, and the
top one reaches up to any station.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakefast.compute.vector import kernels
from quakefast.inputs.velocity import VelocityModel


class Rays(NamedTuple):
    """Travel times, and how they change with epicentral distance and with the source's depth, in s/km."""

    time_s: NDArray[np.float64]
    per_distance: NDArray[np.float64]
    per_depth: NDArray[np.float64]


def first_arrivals(
    model: VelocityModel, phase: str, distance_km: ArrayLike, source_depth_km: ArrayLike, receiver_depth_km: ArrayLike
) -> Rays:
    """`phase` is "P" or "S". Depths are below sea level, and the three arrays are broadcast against each other."""
    speeds = {"P": model.vp_km_s, "S": model.vs_km_s}[phase]
    given = np.empty((3, *np.broadcast(distance_km, source_depth_km, receiver_depth_km).shape))
    given[0], given[1], given[2] = distance_km, source_depth_km, receiver_depth_km
    out = np.empty_like(given)
    kernels("locate._rays").first_arrivals(
        np.array(model.depth_km, np.float64), np.array(speeds, np.float64), *given.reshape(3, -1), out.reshape(3, -1)
    )
    return Rays(*out)
