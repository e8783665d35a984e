"""Excerpts in, what the page needs to compare them out: the shifts that line up a family, and whitening filters."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np

from quakefast.archive.channels import station_of
from quakefast.report.sections import Section
from quakefast.report.tables import Arrival
from quakefast.report.waveforms import Samples, Waveforms, Window
from quakefast.timing.times import SECOND_NS

# Picks place a member to within about this many periods of the band's lower corner.
_REACH = 1
# An event's own waves are taken to end this many of those periods after its S.
_CODA = 6
_STEPS_A_SAMPLE = 8
_NOISE_SAMPLES, _TAPS = 64, 16


def offset_ns(own: Sequence[Arrival], leader: Sequence[Arrival]) -> int | None:
    """Return how long after the leader's waves an event's come, by the arrivals that both have."""
    theirs = {(each.station, each.phase): each.time_ns for each in leader}
    delays = [each.time_ns - theirs[key] for each in own if (key := (each.station, each.phase)) in theirs]
    return round(median(delays)) if delays else None


def own_waves(
    section: Section,
    arrivals: Sequence[Arrival],
    windows: Sequence[Window],
    waveforms: Waveforms,
    found: Mapping[Window, Samples],
) -> dict[Window, Samples]:
    """Return an event's windows with zeros after its own waves, where a larger event would decide the alignment."""
    s_ns = {line.station: line.predicted_ns[1] for line in section.lines if line.predicted_ns}
    s_ns |= {each.station: each.time_ns for each in arrivals if each.phase == "S"}
    coda_ns, kept = round(_CODA * SECOND_NS / waveforms.band_hz[0]), {each: found[each].copy() for each in windows}
    for window, samples in kept.items():
        if (station := station_of(window.channel)) in s_ns:
            samples[max((s_ns[station] + coda_ns) // waveforms.interval_ns - window.first, 0) :] = 0
    return kept


def aligned_ns(
    own: Sequence[Window],
    leader: Sequence[Window],
    guess_ns: int,
    waveforms: Waveforms,
    found: Mapping[Window, Samples],
) -> int:
    """Refine an offset by correlation. One shift serves all channels, so that noise is not moved to look alike."""
    theirs = {window.channel: window for window in leader}
    if not (shared := [window for window in own if window.channel in theirs]):
        return guess_ns
    length = 1 << (shared[0].length + leader[0].length).bit_length()
    spectra = []
    for windows in shared, [theirs[window.channel] for window in shared]:
        traces = np.nan_to_num(np.array([found[window] for window in windows], np.float64))
        norms = np.linalg.norm(traces, axis=1, keepdims=True)
        spectra.append(np.fft.rfft(traces / np.where(norms > 0, norms, 1), length))
    correlation = np.fft.irfft((spectra[0] * spectra[1].conj()).sum(axis=0), length * _STEPS_A_SAMPLE)
    step_ns, starts_ns = (
        waveforms.interval_ns / _STEPS_A_SAMPLE,
        (own[0].first - leader[0].first) * waveforms.interval_ns,
    )
    reach = round(_REACH * SECOND_NS / waveforms.band_hz[0] / step_ns)
    lags = round((guess_ns - starts_ns) / step_ns) + np.arange(-reach, reach + 1)
    values = correlation.take(lags, mode="wrap")
    return starts_ns + round(int(lags[values.argmax()]) * step_ns) if values.any() else guess_ns


def whitening_filters(waveforms: Waveforms, found: Mapping[Window, Samples]) -> dict[str, list[int]]:
    """Return, for each channel, one side of a symmetric filter that flattens the noise before its events."""
    leads = defaultdict[str, list[Samples]](list)
    for window, samples in found.items():
        if len(lead := samples[:_NOISE_SAMPLES]) == _NOISE_SAMPLES and np.isfinite(lead).all() and lead.any():
            leads[window.channel].append(lead)
    frequencies_hz, filters = np.fft.rfftfreq(_NOISE_SAMPLES, 1 / waveforms.rate_hz), {}
    for channel, rows in leads.items():
        spectra = np.abs(np.fft.rfft(np.array(rows, np.float64) * np.hanning(_NOISE_SAMPLES)))
        level = np.convolve(np.median(spectra, axis=0), np.ones(3), "same")
        # Outside the band there is only rounding, which must not be raised.
        gains = 1 / np.interp(frequencies_hz.clip(*waveforms.band_of(channel)), frequencies_hz, level)
        taps = np.fft.irfft(gains)[:_TAPS] * np.hanning(2 * _TAPS + 1)[_TAPS:-1]
        filters[channel] = np.rint(1000 * taps / taps[0]).astype(int).tolist()
    return filters
