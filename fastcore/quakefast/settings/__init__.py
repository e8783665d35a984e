"""The settings of a run: their one definition, and reading them from the files that a user wrote."""

from quakefast.settings.load import load_settings
from quakefast.settings.model import (
    Cluster,
    Fingerprint,
    Network,
    Occurrence,
    Performance,
    Search,
    Settings,
    Statistics,
)
from quakefast.settings.scaling import time_scale

__all__ = [
    "Cluster",
    "Fingerprint",
    "Network",
    "Occurrence",
    "Performance",
    "Search",
    "Settings",
    "Statistics",
    "load_settings",
    "time_scale",
]
