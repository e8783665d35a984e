"""Every partition's earthquakes in, the catalogue's tables out, before any review."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.align.candidates import FORMAT as CANDIDATES
from quakefast.catalog import dropped, writing
from quakefast.catalog.steadiness import warn_of_changes
from quakefast.errors import NOTE, counted
from quakefast.match import partition as events_file
from quakefast.match.events import FOUND_BY
from quakefast.match.library import Library
from quakefast.match.local_noise import noisy_templates
from quakefast.onsets import partition as migrated_file
from quakefast.pick.repicking import SAME_WAVE_S
from quakefast.storage import workfile
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms.grid import Flags, Grid, Integers, Rows

log = logging.getLogger(__name__)

# A source next to one station looks like a local noise, so events that the others show by this score are kept.
_SHOWN_ELSEWHERE = 4.0
# Without coordinates, a catalogue is doubtful once this share of its events begin within the moveout of the last.
_CROWDED_SHARE, _FEWEST_TO_WARN = 0.2, 5


def write_catalogue(
    *,
    matches: Sequence[Path],
    onsets: Sequence[Path],
    templates: Path,
    candidates: Path,
    events_csv: Path,
    origins_csv: Path,
    arrivals_csv: Path,
    families_csv: Path,
    background_csv: Path,
    dropped_csv: Path,
    delays_csv: Path,
    max_templates: int,
    min_stations: int | None,
    span_s: float,
    moveout_s: float,
) -> dict[str, int]:
    """`span_s` is the length of a fingerprint."""
    files, library = [workfile.Reader(path, events_file.FORMAT) for path in matches], Library(templates)
    migrations = [workfile.Reader(path, migrated_file.FORMAT) for path in onsets]
    grid, events, arrivals = Grid.from_meta(files[0].meta["grid"]), _joined(files, "events"), _joined(files, "arrivals")
    order = np.argsort(events["time"], kind="stable")
    order = order[~_found_twice(events[order], grid.scale)]
    left_out = [_joined(migrations, "dropped"), library.file.read("dropped")]
    listed = [(library.template(each).examples[0][0], np.nan, dropped.LISTED) for each in library.file.meta["users"]]
    left_out.append(np.array(listed, migrated_file.DROPPED))
    few = _stations_of(events["n_arrivals"], arrivals, len(grid.stations))[order] < (min_stations or 1)
    left_out.append(dropped.because(dropped.TOO_FEW_STATIONS, events[order[few]]))
    order = order[~few]
    noise = _local_noise(events[order], _joined(files, "alone"), len(library.heads))
    left_out.append(dropped.because(dropped.LOCAL_NOISE, events[order[noise]]))
    order, has_sites = order[~noise], any(file.meta["has_sites"] for file in migrations)
    arrivals = arrivals[_rows_of(events["n_arrivals"], order)]
    events, swept = events[order], library.swept(max_templates)

    tables = writing.Tables(events, arrivals, grid)
    tables.write_events(events_csv)
    tables.write_origins(origins_csv, has_sites=has_sites)
    tables.write_arrivals(arrivals_csv)
    tables.write_families(families_csv, library.members, swept)
    tables.write_background(background_csv, _joined(files, "tails"), _joined(migrations, "tails"))
    tables.write_delays(delays_csv, library.file.read("delays"))
    found = workfile.Reader(candidates, CANDIDATES)
    times_s = found.read("time") * found.meta["lag_ns"] / SECOND_NS
    count = dropped.write_dropped(dropped_csv, np.concatenate(left_out), times_s, found.read("score"), tables, span_s)

    _summarise(events, tables.n_families, count, dropped_csv, has_sites=has_sites)
    _warn_of_silence(migrations, grid)
    warn_of_changes(events_csv, arrivals_csv)
    if not has_sites:
        _warn_of_overlap(events, moveout_s)
    elif len(events) >= _FEWEST_TO_WARN and not events["origin"]["good"].any():
        log.warning(
            f"None of the {len(events)} events is well located. They may lie outside the network, or too few stations "
            "may show them. If not, check the stations' coordinates, the velocity model and search_volume."
        )
    if max_templates and (left := len(library.heads) - len(swept)):
        log.warning(
            f"sweep.max_templates: the matched filter did not use the {left} weakest of {len(library.heads)} "
            "templates, so their smallest repeats may be missing. families.csv says which. Raise it to use them too."
        )
    ways = Counter(zip(events["searched"].tolist(), events["migrated"].tolist(), strict=True))
    alone = {"search_alone": ways[True, False], "onsets_alone": ways[False, True], "both": ways[True, True]}
    return {"events": len(events), "arrivals": len(arrivals), "families": tables.n_families, **alone}


def _joined(files: Sequence[workfile.Reader], name: str) -> NDArray[Any]:
    return np.concatenate([file.read(name) for file in files])


def _rows_of(counts: Integers, order: Integers) -> Integers:
    """Return the rows of the arrivals of some events, given how many each event has."""
    firsts, own = (np.cumsum(counts) - counts)[order], counts[order]
    return np.asarray(np.repeat(firsts - (np.cumsum(own) - own), own) + np.arange(own.sum()))


def _stations_of(counts: Integers, arrivals: Rows, stations: int) -> Integers:
    """Return the number of stations that each event has arrivals at, given how many arrivals each has."""
    pairs = np.unique(np.repeat(np.arange(len(counts)), counts) * stations + arrivals["station"])
    return np.bincount(pairs // stations, minlength=len(counts))


def _found_twice(events: Rows, scale: float) -> Flags:
    """Mark the later chunk's copy of each event that two chunks found at their border."""
    twice = np.zeros(len(events), np.bool_)
    for row in np.flatnonzero((np.diff(events["chunk"]) != 0) & (np.diff(events["time"]) < SAME_WAVE_S * scale)):
        if not twice[row]:
            twice[row + int(events["chunk"][row + 1] > events["chunk"][row])] = True
    return twice


def _local_noise(events: Rows, alone: Integers, templates: int) -> Flags:
    """Mark the events whose templates describe a noise that repeats at one station."""
    noisy, unshared = noisy_templates(alone, templates)
    # Its founders are such coincidences, however well they match. It takes more to show an earthquake.
    shown = events["support"] >= _SHOWN_ELSEWHERE
    vouched = np.bincount(events["template"], shown, templates) > unshared / 10
    return np.asarray(noisy[events["template"]] & ~events["migrated"] & ~(shown & vouched[events["template"]]))


def _summarise(events: Rows, families: int, dropped: int, path: Path, *, has_sites: bool) -> None:
    ways = np.bincount(events["found_by"], minlength=len(FOUND_BY))
    text = (
        f"The catalogue has {counted(len(events), 'event')} in {counted(families, 'family', 'families')}: {ways[0]:,} "
        f"from the search, {ways[2]:,} from their onsets and {ways[1]:,} from the matched filter alone."
    )
    if has_sites:
        located = counted(int(np.count_nonzero(events["located_by"])), "is located", "are located")
        text += f" {located}, {events['origin']['good'].sum():,} of them well."
    others = counted(dropped, "other detection is", "other detections are")
    log.log(NOTE, text + (f" {path} says why {others} not in it." if dropped else ""))


def _warn_of_silence(migrations: Sequence[workfile.Reader], grid: Grid) -> None:
    silent = Counter(grid.stations[each] for each in _joined(migrations, "silent")["station"].tolist())
    if silent:
        stretches = sum(file.rows("tails") for file in migrations)
        names = ", ".join(f"{station} ({count})" for station, count in silent.most_common())
        log.warning(
            f"Some stations show almost none of the earthquakes that their neighbours do, and were left out of "
            f"migration in so many of the {stretches} stretches of data: {names}. Check their clocks and coordinates."
        )


def _warn_of_overlap(events: Rows, moveout_s: float) -> None:
    crowded = np.count_nonzero(np.diff(events["time"]) < moveout_s)
    if crowded >= max(_FEWEST_TO_WARN, _CROWDED_SHARE * len(events)):
        log.warning(
            f"{crowded} of {len(events)} events begin while the one before is still crossing the network. Without "
            "the stations' coordinates their waves cannot be told apart, so events will be missing, mistimed or listed "
            "twice. Set `stations` to a file of coordinates."
        )
