"""Every partition's earthquakes by migration in, each once, picked and located again with the stations' delays, out."""

from collections.abc import Sequence

import numpy as np

from quakefast.compute.parallel import in_order
from quakefast.locate.delays import fit_delays
from quakefast.locate.hypocentre import locate
from quakefast.onsets.partition import MIGRATED
from quakefast.onsets.scene import Scene
from quakefast.onsets.volume import Limits, depth_range_km
from quakefast.pick.repicking import further_picks
from quakefast.storage import workfile
from quakefast.waveforms.grid import Rows

NEIGHBOURS = 6
"""The events to either side whose waves can meet an event's own."""


def settled(files: Sequence[workfile.Reader], scene: Scene, limits: Limits, threads: int) -> tuple[Rows, list[Rows]]:
    """Return the MIGRATED events in order of time, and each one's PICKs. `scene` gains its silences and delays."""
    scale, scene.silent = scene.grid.scale, {each for file in files for each in file.read("silent").tolist()}
    events, picks = _once_each(files, scale)
    origins = events["origin"].copy()
    if not len(located := np.flatnonzero(~np.isnan(origins["latitude"])).tolist()):
        return events, picks
    depths_km = depth_range_km(scene.sites(origins["time"][located[0]]), limits)
    scene.delays = fit_delays(origins, picks, scene.sites, depths_km, scale)

    def settle(row: int) -> tuple[np.void, Rows]:
        sites, found = scene.sites(origins["time"][row]), (origins[row], picks[row])
        origin, own = found = locate(picks[row], sites, origins[row], depths_km, scale) or found
        others = (
            each for each in range(max(row - NEIGHBOURS, 0), min(row + NEIGHBOURS + 1, len(picks))) if each != row
        )
        others_s = np.hstack(
            [np.empty((len(sites.latitude), 0)), *(scene.waves_s(origins[n], picks[n]) for n in others)]
        )
        more = further_picks(scene.recorder, own, scene.waves_s(origin, own)[:, :2], others_s)
        return (locate(np.concatenate([own, more]), sites, origin, depths_km, scale) if len(more) else None) or found

    for row, (origin, own) in zip(located, list(in_order(settle, located, threads)), strict=True):
        events["origin"][row], events["n_picks"][row], picks[row] = origin, len(own), own
    return events, picks


def _once_each(files: Sequence[workfile.Reader], scale: float) -> tuple[Rows, list[Rows]]:
    """Return the events and each one's picks, without the second copy of one that two chunks found at their border."""
    events = np.concatenate([np.empty(0, MIGRATED), *(file.read("events") for file in files)])
    if not len(events):
        return events, []
    picks = np.split(np.concatenate([file.read("picks") for file in files]), np.cumsum(events["n_picks"])[:-1])
    kept = list[int]()
    for row in sorted(range(len(picks)), key=lambda row: picks[row]["time"].min()):
        if not any(_share_waves(picks[row], picks[other], scale) for other in kept[-3:]):
            kept.append(row)
    return events[kept], [picks[row] for row in kept]


def _share_waves(one: Rows, other: Rows, scale: float) -> bool:
    same = (one["station"][:, None] == other["station"]) & (np.abs(one["time"][:, None] - other["time"]) < 0.1 * scale)
    return bool(2 * same.sum() >= min(len(one), len(other)))
