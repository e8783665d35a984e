"""The times of a group's members in, the onsets of their stack at the recorded rate out."""

from dataclasses import replace

import numpy as np

from quakefast.pick.onsets import STEP_S, Onsets, find_onsets
from quakefast.waveforms.grid import ROW, Floats, Samples, whole_rows
from quakefast.waveforms.recorded import Recorder
from quakefast.waveforms.records import Records
from quakefast.waveforms.whitening import smoothed

# A stack is faint if its power ranges over less than this factor.
_FAINT = 40


def stacked_onsets(recorder: Recorder, alike_s: tuple[float, float], around_s: float, delays_s: Floats) -> Onsets:
    """Stack the span in which the first member is alike, and `around_s` to either side, with those that follow it."""
    duration_s = alike_s[1] - alike_s[0] + 2 * around_s
    members = [recorder.read(alike_s[0] - around_s + delay_s, duration_s) for delay_s in delays_s]
    channels = zip(*(each.samples for each in members), strict=True)
    stacks = [_weighted_sum(np.array(each, np.float64), around_s / duration_s) for each in channels]
    return find_onsets(replace(members[0], samples=stacks), recorder.grid.scale)


def _weighted_sum(members: Floats, margin: float) -> Samples:
    """Sum (member, band, sample), each by its amplitude in the middle over its power in the margins."""
    live, rows = ~np.isnan(members), np.nan_to_num(members)
    alike = np.abs(np.linspace(-0.5, 0.5, rows.shape[2])) < 0.5 - margin
    within, outside = (
        np.square(rows[..., part]).sum(axis=2) / live[..., part].sum(axis=2).clip(1) for part in (alike, ~alike)
    )
    outside = np.where(outside > 0, outside, np.inf)
    snr = np.maximum(within - outside, within / 20) / outside
    best = np.take_along_axis(live, snr.argmax(axis=0)[None, :, None], 0)[0]
    return np.where(best, np.einsum("mb,mbt->bt", np.sqrt(snr / outside), rows), np.nan).astype(np.float32)


def with_whitened_power(onsets: Onsets, records: Records, delays_s: Floats) -> Onsets:
    """Where a stack is faint, take its power from the whitened records, in which it stands out more.

    A strong one would seem to begin early there, since their filter is not causal.
    """
    grid, recorded, power = records.grid, onsets.recorded, onsets.power.copy()
    count = whole_rows(recorded.duration_s * grid.rate_hz) + 2 * ROW
    total = np.zeros((len(grid.components), count))
    for delay_s in delays_s:
        white = records.whitened((recorded.start_s + delay_s) * grid.rate_hz - ROW, count)
        weight = np.sqrt(white.signal_share.mean(axis=1, keepdims=True))
        total += weight * white.level * np.sqrt(np.repeat(white.power, white.bin, axis=1))
    places = ROW + (np.arange(power.shape[1]) + 0.5) * onsets.step_s * grid.rate_hz
    for station, row in enumerate(power):
        if np.any(row > 0) and np.nanquantile(row, 0.98) < _FAINT * np.nanquantile(row, 0.1):
            summed = smoothed(np.square(total[grid.station == station]).sum(axis=0), max(grid.samples(STEP_S), 1))
            row[:] = np.where(row > 0, np.interp(places, np.arange(count), summed), np.nan)
    return replace(onsets, power=power)
