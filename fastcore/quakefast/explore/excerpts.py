"""Times or waveform files in, the fingerprints that stand for each out, and their exact similarity to other times."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.index import scan
from quakefast.errors import UserError
from quakefast.explore.stored import StoredChannel, laid_out
from quakefast.fingerprint.store import Stored
from quakefast.fingerprint.windows import raw_span_ns
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, ceil_div, to_iso

LONGEST_S = 600


@dataclass(frozen=True)
class Excerpt:
    """Fingerprints `first` to `stop`, of the channels that have any. A match is reported as `time_ns`, shifted."""

    time_ns: int
    first: int
    stop: int
    parts: dict[StoredChannel, list[Stored]]

    @cached_property
    def bits(self) -> dict[StoredChannel, NDArray[np.uint8]]:
        return {
            channel: laid_out(parts, self.first, self.stop, channel.geometry.coefficients // 4)
            for channel, parts in self.parts.items()
        }

    def similarities(self, shift: int) -> dict[StoredChannel, NDArray[np.float64]]:
        """Return each fingerprint's Jaccard similarity to the one `shift` lags later: NaN where either is missing."""
        found = {}
        for channel, bits in self.bits.items():
            ours, theirs = bits.view(np.uint64), channel.bits(self.first + shift, self.stop + shift).view(np.uint64)
            both, either = np.bitwise_count(ours & theirs).sum(axis=1), np.bitwise_count(ours | theirs).sum(axis=1)
            if (live := ours.any(axis=1) & theirs.any(axis=1)).any():
                found[channel] = np.where(live, both / np.maximum(either, 1), np.nan)
        return found

    def station_similarities(self, shift: int) -> dict[str, float]:
        """Average each station's channels, and take its best fingerprint, which allows for any moveout."""
        stations: dict[str, list[NDArray[np.float64]]] = {}
        for channel, values in self.similarities(shift).items():
            stations.setdefault(channel.station, []).append(values)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return {station: float(np.nanmax(np.nanmean(rows, axis=0))) for station, rows in stations.items()}


def excerpt_at(channels: Sequence[StoredChannel], time_ns: int, length_s: float) -> Excerpt:
    """Take the stored fingerprints whose middle is from just before a time to `length_s` after it."""
    lag_ns, span_ns = channels[0].geometry.lag_ns, max(channel.geometry.span_ns for channel in channels)
    first = ceil_div(time_ns - 3 * span_ns // 4, lag_ns)
    stop = max((time_ns + round(length_s * SECOND_NS) - span_ns // 2) // lag_ns, first) + 1
    parts = {channel: found for channel in channels if (found := channel.between(first, stop))}
    if not parts:
        runs = coverage.union([channel.runs for channel in channels]) * lag_ns
        extent = f" They run from {to_iso(runs[0, 0])} to {to_iso(runs[-1, 1])}." if len(runs) else ""
        raise UserError(f"No channel has fingerprints at {to_iso(time_ns)}.{extent}\nGive a UTC time with live data.")
    return Excerpt(time_ns, first, stop, parts)


def excerpts_from(
    channels: Sequence[StoredChannel], files: Sequence[Path], scratch: Path
) -> tuple[list[Excerpt], list[str]]:
    """Fingerprint waveform files, of which those that overlap in time make one excerpt. Say what was left out."""
    try:
        index = scan([str(file) for file in files], scratch / "index")
    except UserError as error:
        raise UserError(str(error).replace("waveforms: ", "").replace("Point waveforms at", "Give")) from None
    known = [channel for channel in channels if channel.name in index.channels]
    if not known:
        raise UserError(
            f"The files hold {', '.join(list(index.channels)[:6])}, but the run has other channels, such as "
            f"{channels[0].name}.\nA query is compared with its own channel: give waveforms with the run's codes."
        )
    notes = [f"{note.path}: {note.reason}" for note in index.notes]
    notes += [f"{name} is not in the run" for name in sorted(index.channels.keys() - {each.name for each in known})]
    spans = [span for channel in known for source in index.channels[channel.name] for span in source.spans]
    geometry, excerpts = known[0].geometry, []
    for start_ns, end_ns in coverage.union([np.array([span[:2] for span in spans], np.int64)]).tolist():
        if end_ns - start_ns > LONGEST_S * SECOND_NS:
            raise UserError(
                f"The waveforms from {to_iso(start_ns)} last {(end_ns - start_ns) / SECOND_NS:.0f} s, and a query "
                f"can last {LONGEST_S} s.\nCut out the event, or give its time instead."
            )
        first, stop = start_ns // geometry.lag_ns, end_ns // geometry.lag_ns
        made = {
            channel: channel.compute(scratch / "index", first, stop, scratch / f"{first}.{channel.name}.qf")
            for channel in known
        }
        if parts := {channel: [stored] for channel, stored in made.items() if len(stored)}:
            excerpts.append(Excerpt(start_ns, first, stop, parts))
        else:
            notes.append(f"the waveforms from {to_iso(start_ns)} are too short or too flat to give a fingerprint")
    if not excerpts:
        needed_s = -int(np.subtract(*raw_span_ns(geometry, 0, 1))) / SECOND_NS
        raise UserError(
            f"The files give no fingerprint: they are too short, or flat.\n"
            f"Cut them unfiltered, with the event in the middle. {needed_s:.0f} s is always enough."
        )
    return excerpts, notes
