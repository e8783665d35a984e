"""An event of the user's catalogue, and the values that it may have."""

import math
from dataclasses import dataclass

from quakefast.inputs.coordinates import Position, is_placeholder

NOT_EVENTS = frozenset({"not existing", "not_existing", "duplicate", "deleted"})
"""The types that agencies give to what they have withdrawn."""

_LIMITS = {"latitude": (-90, 90), "longitude": (-180, 180), "depth_km": (-10, 800), "magnitude": (-9, 9.9)}


@dataclass(frozen=True, slots=True)
class Listed:
    time_ns: int
    position: Position | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    name: str = ""


def listed(
    time_ns: int, position: Position | None, depth_km: float | None, magnitude: float | None, name: str
) -> Listed:
    # 0°N 0°E is what catalogues write for an event that was never located.
    if position is None or position == (0, 0):
        return Listed(time_ns, None, None, magnitude, name)
    return Listed(time_ns, position, depth_km, magnitude, name)


def checked(name: str, value: float | None) -> float | None:
    """Return None for a placeholder, and raise ValueError for what is neither that nor possible."""
    low, high = _LIMITS[name]
    if value is None or low < value < high:
        return value
    # Fixed-width catalogues fill a field with nines, or write a magnitude of -9 or less.
    is_nines = not f"{abs(value):g}".strip("9.") and name not in ("latitude", "longitude")
    if is_nines or is_placeholder(value) or math.isnan(value) or (name == "magnitude" and value <= low):
        return None
    if value in (low, high):
        return value
    raise ValueError(f"is outside {low} to {high}")
