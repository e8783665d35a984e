"""The archive and the stations in, one partition's earthquakes by migration out, picked and located."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakefast.compute.parallel import in_order
from quakefast.locate.hypocentre import ORIGIN, UNKNOWNS
from quakefast.onsets.detection import Detected, detect
from quakefast.onsets.scene import Scene
from quakefast.onsets.volume import Limits
from quakefast.pick.onsets import find_onsets
from quakefast.pick.picker import PICK
from quakefast.storage import workfile
from quakefast.waveforms import chance
from quakefast.waveforms.grid import Rows, whole_rows
from quakefast.waveforms.records import Records

FORMAT = workfile.Format("onsets", 2)
MIGRATED = np.dtype([("origin", ORIGIN), ("score", "<f8"), ("per_day", "<f8"), ("n_picks", "<i8")])
"""An event's PICKs follow those of the one before. `origin` is NOWHERE if there are no coordinates."""
DROPPED = np.dtype([("time", "<f8"), ("score", "<f8"), ("reason", "i1")])
TOO_FEW_PICKS, GLITCH = range(2)
SILENT = np.dtype([("chunk", "<i8"), ("station", "<i8")])
"""A station that was left out of one stretch of data."""

# Each chunk is searched with this much of its neighbours, for 2 to 12 Hz, or with the time that a wave of this speed
# takes to cross the network.
_MARGIN_S, _SLOWEST_KM_S = 60.0, 2.0
EDGE_S = 2.0
"""Two chunks can time one event a little differently. So both keep one that is this close to their border."""


def migrate_onsets(
    *,
    waveforms: Sequence[Path],
    archive: Path,
    output: Path,
    first: int,
    stop: int,
    limits: Limits,
    vertical: Sequence[str],
    max_false_alarms_per_day: float,
    max_coherence: float | None,
    moveout_s: float,
    threads: int,
    stations: Path | None = None,
    velocity_model: Path | None = None,
) -> dict[str, int]:
    """Search the chunks from `first` to `stop`. `waveforms` hold those and a margin."""
    records = Records(waveforms)
    grid = records.grid
    scene = Scene(grid, archive, stations, velocity_model, vertical, max_coherence)

    def search(chunk: int) -> list[Detected]:
        (start_s, end_s), found = grid.chunk_s(chunk), []
        sites = scene.sites((start_s + end_s) / 2)
        margin_s = max(_MARGIN_S * grid.scale, sites.aperture_km / _SLOWEST_KM_S if sites.can_locate else 0)
        for begin, end in records.spans(chunk, whole_rows(margin_s * grid.rate_hz)):
            onsets = find_onsets(scene.recorder.read(begin / grid.rate_hz, (end - begin) / grid.rate_hz), grid.scale)
            sites = scene.sites((begin + end) / 2 / grid.rate_hz)
            if detected := detect(onsets, sites, grid.stations, limits, max_false_alarms_per_day, moveout_s):
                edge_s = EDGE_S * grid.scale
                detected.events[:] = [
                    each for each in detected.events if start_s - edge_s <= each.time_s < end_s + edge_s
                ]
                found.append(detected)
        return found

    events, picks, dropped, tails, silent = [], list[Rows](), [], [], list[tuple[int, int]]()
    chunks = [chunk for chunk in records.chunks if first <= chunk < stop]
    for chunk, stretches in zip(chunks, in_order(search, chunks, threads), strict=True):
        for stretch in stretches:
            tails.append(stretch.tail)
            silent += [(chunk, station) for station in np.flatnonzero(stretch.silent).tolist()]
            for each in sorted(stretch.events, key=lambda each: each.time_s):
                per_day = float(chance.per_day(stretch.tail, each.score))
                sure = per_day <= max_false_alarms_per_day
                well_located = len(each.picks) >= UNKNOWNS + 2 and not np.isnan(each.origin["latitude"])
                if each.picked and (sure or well_located) and not scene.is_glitch(each.picks):
                    events.append((each.origin, each.score, per_day, len(each.picks)))
                    picks.append(each.picks)
                elif sure:
                    dropped.append((each.time_s, each.score, GLITCH if each.picked else TOO_FEW_PICKS))
    with workfile.writing(output, FORMAT) as file:
        file.append("events", np.array(events, MIGRATED))
        file.append("picks", np.concatenate([np.empty(0, PICK), *picks]))
        file.append("dropped", np.array(dropped, DROPPED))
        file.append("tails", np.array(tails, chance.TAIL))
        file.append("silent", np.array(silent, SILENT))
        file.meta = {"has_sites": scene.sites(grid.chunk_s(first)[0]).can_locate}
    return {"events": len(events)}
