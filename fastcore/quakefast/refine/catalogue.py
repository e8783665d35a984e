"""The search's families and the sweep's peaks in, the catalogue out."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.errors import NOTE
from quakefast.refine import results, templates
from quakefast.refine.assembling import Assembly
from quakefast.refine.confirming import CONFIRMED
from quakefast.refine.false_alarms import Background, gaussian_background
from quakefast.refine.grid import Grid
from quakefast.refine.local_noise import NoiseScreen
from quakefast.refine.overlaps import Overlaps
from quakefast.refine.records import Records
from quakefast.refine.scanning import PEAK, Peaks
from quakefast.refine.sweep import FORMAT as SWEEP
from quakefast.storage import workfile
from quakefast.storage.resultfile import write_rows

log = logging.getLogger(__name__)

_PEAKS_AT_ONCE = 1_000_000


def write_catalogue(
    *,
    families: Path,
    waveforms: Sequence[Path],
    output: Path,
    events_csv: Path,
    arrivals_csv: Path,
    families_csv: Path,
    origins_csv: Path,
    background_csv: Path,
    max_false_alarms_per_day: float,
    max_templates: int,
    min_stations: int | None,
    threads: int,
    sweeps: Sequence[Path] = (),
) -> dict[str, int]:
    write_rows(origins_csv, ("event_id", "time", "latitude", "longitude", "depth_km"), ())
    grid, known = Records(waveforms).grid, templates.Reader(families)
    files = [workfile.Reader(path, SWEEP) for path in sweeps]
    background = _background(files, len(known.families), grid)
    threshold = background.score(max_false_alarms_per_day)
    swept = known.swept(max_templates)
    screen = None if min_stations == 1 else _noise_screen(known, files, swept, grid)
    peaks, searched = _events(known, files, background, threshold, screen, grid)

    given = {"score": peaks["score"], "searched": searched, "false_alarms_per_day": background.rate(peaks["score"])}
    with workfile.writing(output, results.FORMAT) as file:
        Assembly(families, waveforms, grid, swept, threads).write(file, output.parent, peaks, given)
        file.meta = {"grid": grid.to_meta(), "threshold": threshold, "background_days": background.days if files else 0}

    catalogue = results.Catalogue(output)
    results.write_tables(catalogue, events_csv, arrivals_csv, families_csv)
    results.write_background(background_csv, background, catalogue.events["score"])
    log.log(
        NOTE,
        f"The catalogue has {len(peaks)} events in {catalogue.n_families} families: {np.count_nonzero(searched)} from "
        f"the search and {np.count_nonzero(~searched)} from the sweep, with a score of {threshold:.2f} or more.",
    )
    if max_templates and (left := len(known.families) - len(swept)):
        log.warning(
            f"sweep.max_templates: the {left} weakest of {len(known.families)} templates were not swept, so their "
            f"families hold only what the search found. {families_csv} says which. Raise it to sweep them too."
        )
    return {"events": len(peaks), "arrivals": catalogue.n_arrivals, "families": catalogue.n_families}


def _background(files: Sequence[workfile.Reader], families: int, grid: Grid) -> Background:
    samples = sum(file.meta["samples"] * file.meta["shifts"] for file in files)
    if not samples:
        # Noise has about as many independent peaks a second as its top frequency.
        return gaussian_background(max(families, 1) * 86400 * max(each.high_hz for each in grid.components))
    return Background(np.sum([file.read("background") for file in files], axis=0), samples / grid.rate_hz / 86400)


def _noise_screen(
    known: templates.Reader, files: Sequence[workfile.Reader], swept: list[int], grid: Grid
) -> NoiseScreen:
    tallies = np.zeros((len(known.families), len(grid.stations), 2), np.int64)
    for file in files:
        tallies[swept] += file.read("tallies")
    return NoiseScreen(tallies, known.members)


def _events(
    known: templates.Reader,
    files: Sequence[workfile.Reader],
    background: Background,
    threshold: float,
    screen: NoiseScreen | None,
    grid: Grid,
) -> tuple[Peaks, NDArray[np.bool_]]:
    """Return one detection for each event, in order of time, and whether the search found it."""
    parts = [np.empty(0, PEAK)]
    for file in files:
        for first in range(0, file.rows("peaks"), _PEAKS_AT_ONCE):
            part = file.read("peaks", first, first + _PEAKS_AT_ONCE)
            parts.append(part[part["score"] >= threshold])
    swept = np.concatenate(parts)
    members = np.empty(len(known.members), PEAK)
    members["onset"], members["family"] = known.members["start"] + grid.lead, known.members["family"]
    members["score"], members["support"] = known.members["score"], known.members["support"]
    swept, fitted = swept[~_is_member(swept, members, grid)], known.members["fitted"]
    if screen:
        # A family of one is there for its plain onsets, whatever else its template holds.
        sure, fair = screen.passes(members) | (members["score"] == 0), screen.passes(swept)
        screen.warn(np.concatenate([members[~sure], swept[~fair]]), grid)
        members, fitted, swept = members[sure], fitted[sure], swept[fair]

    # An event that matched nothing in the search is as sure as its candidate was, or as its best repeat is.
    unconfirmed = np.flatnonzero(members["score"] == 0)
    best = np.zeros(len(known.families))
    for each in swept, members:
        np.maximum.at(best, each["family"], each["score"])
    for row, family in zip(unconfirmed, members["family"][unconfirmed], strict=True):
        chance = known.families["chance_per_day"][family]
        members["score"][row] = max(min(background.score(chance), max(CONFIRMED, threshold)), best[family])
    members["support"] = members["score"]

    # The search's events prevail, since each is timed by its own family's onset. Of those, the confirmed ones do.
    peaks, tier = np.concatenate([members, swept]), np.repeat([0, 2], [len(members), len(swept)])
    tier[unconfirmed] = 1
    order = np.lexsort((peaks["family"], peaks["onset"], -peaks["score"], tier))
    fitted = np.append(fitted, np.zeros(len(swept), np.bool_))
    order = order[peaks["score"][order] >= np.float32(threshold)]
    rows = Overlaps(known.template, grid, threshold).distinct(peaks, order, fitted)
    return peaks[rows], rows < len(members)


def _is_member(peaks: Peaks, members: Peaks, grid: Grid) -> NDArray[np.bool_]:
    """Say which peaks are a template finding one of its own family's members, whose noise it may hold."""
    found = np.zeros(len(peaks), np.bool_)
    if len(members):
        members = np.sort(members, order="onset")
        after = members["onset"].searchsorted(peaks["onset"])
        for near in members.take(after - 1, mode="clip"), members.take(after, mode="clip"):
            found |= (near["family"] == peaks["family"]) & (np.abs(near["onset"] - peaks["onset"]) < grid.separation)
    return found
