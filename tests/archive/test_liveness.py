import csv
from pathlib import Path

import numpy as np
import obspy
import pytest

from quakefast.archive.index import scan
from quakefast.archive.liveness import live_traces
from quakefast.archive.reading import ChannelReader
from quakefast.archive.trace import Trace
from tests.archive.archives import ALWAYS, SECOND

COUNT, AT = 20_000, 9000
# The same counts as each kind of file holds them.
UNITS = {
    "counts": lambda x: np.rint(x).astype(np.int32),
    "counts near the limit": lambda x: np.rint(x + 2**31 - 2e6).astype(np.int32),
    "counts as floats": lambda x: np.rint(x).astype(np.float32),
    "metres a second": lambda x: (np.rint(x) * 1.3e-11).astype(np.float32),
    "doubles": lambda x: np.rint(x) * -0.37 + 5e4,
}


def ground(seed=0, count=COUNT):
    """Noise of 20 counts, on a microseism ten times as large."""
    return np.random.default_rng(seed).normal(0, 20, count) + 200 * np.sin(np.arange(count) / 90)


def dead(samples, rate_hz=100.0, window_s=6.0):
    """Return a mask of the samples that are cut."""
    mask = np.ones(len(samples), bool)
    for trace in live_traces([Trace(0, rate_hz, samples)], window_s):
        first = round(trace.start_ns * rate_hz / SECOND)
        assert np.array_equal(trace.samples, samples[first : first + len(trace.samples)])
        mask[first : first + len(trace.samples)] = False
    return mask


def assert_cut(samples, start, stop, spare=8):
    mask = dead(samples)
    assert mask[start:stop].all()
    assert not mask[: start - spare].any()
    assert not mask[stop + spare :].any()


def earthquake(name):
    """Return real ground motion with three sharp local earthquakes, which ObsPy ships."""
    (trace,) = obspy.read(
        Path(obspy.__file__).parent / "signal" / "tests" / "data" / f"BW.{name}.D.2010.147.cut.slist.gz"
    )
    return trace.data.astype(np.float64), trace.stats.sampling_rate


@pytest.mark.parametrize("size", [1.0, 3.0, 1000.0])
def test_noise_is_kept_whole_however_few_its_counts(vector_path, size):
    assert not dead(np.rint(np.random.default_rng(0).normal(0, size, 500_000)).astype(np.int32)).any()


FILLS = {
    "zeros": lambda x, count: 0,
    "zeros over an offset": lambda x, count: -1e6,
    "the last value": lambda x, count: x[AT - 1],
    "a line": lambda x, count: np.linspace(x[AT - 1], x[AT + count], count),
    "a steep line": lambda x, count: np.linspace(-3000, 4321, count),
}


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("count", [40, 300, 5000])
@pytest.mark.parametrize("fill", FILLS)
def test_fills_are_cut_in_any_unit(fill, count, unit):
    samples = ground()
    samples[AT : AT + count] = FILLS[fill](samples, count)
    assert_cut(UNITS[unit](samples), AT, AT + count)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("offset", [0, 1e5])
def test_a_line_that_was_not_rounded_to_counts_is_cut(kind, offset):
    samples = ground()
    samples[AT : AT + 3000] = np.linspace(-133.3, 171.7, 3000)
    assert_cut((samples + offset).astype(kind), AT, AT + 3000)


@pytest.mark.parametrize("count", [1, 3, 20])
def test_a_few_zeros_over_an_offset_are_cut(count):
    samples = UNITS["counts"](ground() + 30_000)
    samples[AT : AT + count] = 0
    assert_cut(samples, AT, AT + count)


@pytest.mark.parametrize("count", [1, 1000])
@pytest.mark.parametrize(
    ("kind", "value"), [("f4", np.nan), ("f8", np.inf), ("f4", -np.inf), ("i4", -(2**31)), ("f4", -(2**31))]
)
def test_marks_for_no_data_are_cut_exactly(kind, value, count):
    samples = ground().astype(kind)
    samples[AT : AT + count] = value
    assert_cut(samples, AT, AT + count, spare=0)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("values", [2, 3])
def test_a_flickering_digitiser_is_dead(unit, values):
    samples = ground()
    samples[AT : AT + 700] = 64 * np.random.default_rng(0).integers(0, values, 700)
    assert_cut(UNITS[unit](samples), AT, AT + 700)


@pytest.mark.parametrize(
    "samples", [np.zeros(5000), np.full(5000, np.nan), np.arange(5000.0), ground()[:599], np.zeros(0)]
)
def test_nothing_is_left_of_a_dead_or_short_trace(samples):
    assert live_traces([Trace(0, 100.0, samples)], 6.0) == []


SECONDS = np.arange(COUNT - AT) / 100
# Each glitch, and the number of samples for which it stands well above the noise.
GLITCHES = {
    "a spike": (400 * (SECONDS == 0), 1),
    "a huge spike": (-1e6 * (SECONDS == 0), 1),
    "a spike through a digitiser's filter": (3000 * np.sinc(0.8 * (100 * SECONDS - 6)) * (SECONDS < 0.13), 12),
    "three spikes": (2000 * np.isin(np.arange(len(SECONDS)), [0, 20, 45]), 46),
    "a step": (500 + 0 * SECONDS, 1),
    "a box": (5000 * (SECONDS < 2), 200),
    "a square wave": (5000 * (SECONDS % 1 < 0.5) * (SECONDS < 10), 950),
    "a random binary calibration": (
        5000 * np.repeat(np.random.default_rng(0).choice([-1, 1], 3667), 3)[:11_000] * (SECONDS < 20),
        2000,
    ),
    "a step that decays": (1e4 * np.exp(-SECONDS / 0.5), 1),
    "a geophone's calibration": (1e5 * np.exp(-2 * SECONDS) * np.sin(2 * np.pi * SECONDS), 200),
    "a critically damped calibration": (5e5 * SECONDS * np.exp(-3 * SECONDS), 150),
    "a calibration sine": (2e4 * np.sin(2 * np.pi * 5 * SECONDS) * (SECONDS < 20), 2000),
}


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("glitch", GLITCHES)
def test_glitches_are_cut_in_any_unit(glitch, unit):
    shape, count = GLITCHES[glitch]
    samples = ground()
    samples[AT:] += shape
    assert_cut(
        UNITS[unit](samples), AT + (4 if "filter" in glitch else 0), AT + count - (4 if "filter" in glitch else 0), 200
    )


@pytest.mark.parametrize("name", ["UH1._.SHZ", "UH2._.SHZ", "UH3._.SHZ", "UH3._.SHN", "UH3._.SHE", "UH4._.EHZ"])
@pytest.mark.parametrize("share", [1, 0.5, 0.1, 0.02])
def test_sharp_earthquakes_are_kept_even_when_clipped(name, share):
    samples, rate_hz = earthquake(name)
    samples -= np.median(samples)
    limit = share * np.abs(samples).max()
    assert not dead(np.clip(samples, -limit, limit), rate_hz).any()


@pytest.mark.parametrize("period_s", [0.1, 0.5, 3.0])
def test_an_earthquake_clipped_to_a_square_wave_is_kept(period_s):
    samples = ground()
    samples[AT:] += 3e5 * np.exp(-SECONDS / 3) * np.sin(2 * np.pi * SECONDS / period_s) * np.minimum(SECONDS, 1) ** 3
    assert not dead(UNITS["counts"](np.clip(samples, -2048, 2047))).any()


def test_decisions_do_not_depend_on_where_a_block_starts(vector_path):
    samples = ground(count=60_000)
    for number, (shape, _) in enumerate(GLITCHES.values()):
        samples[3500 * number + 5000 :][: len(shape)] += shape
    samples[52_000:53_000] = samples[54_000:54_100] = 0
    samples = UNITS["counts"](samples)
    whole, margin = dead(samples), 7 * 600
    for start in range(1, 40_000, 3331):
        assert np.array_equal(dead(samples[start:][:20_000])[margin:-margin], whole[start:][:20_000][margin:-margin])


def real_channels(folder, cache):
    for channel, sources in scan([str(folder)], cache).channels.items():
        yield channel, ChannelReader(channel, sources).read(*ALWAYS)


# In mesetas, GARC and ORTC are knocked about for hours, and twice a knock falls within 45 s of an origin.
@pytest.mark.parametrize(("name", "seconds", "knocked"), [("st-helens", 15, []), ("mesetas", 45, ["GARC", "ORTC"])])
def test_catalogued_earthquakes_are_not_cut(shared_data, tmp_path, name, seconds, knocked):
    with (shared_data / name / "catalog.csv").open() as file:
        origins = [obspy.UTCDateTime(row["time"]).ns for row in csv.DictReader(file)]

    def whole(traces):
        spans = [(trace.start_ns, trace.time_ns(len(trace.samples)) - seconds * SECOND) for trace in traces]
        return {origin for origin in origins if any(start <= origin <= end for start, end in spans)}

    lost = []
    for channel, traces in real_channels(shared_data / name / "waveforms", tmp_path):
        if "CLEJA" not in channel:
            lost += [channel.split(".")[1] for _ in whole(traces) - whole(live_traces(traces, 6.0))]
    assert len(lost) == len(set(lost))
    assert set(lost) <= set(knocked)


def test_a_triggered_accelerometer_is_live_just_where_it_moved(shared_data, tmp_path):
    for _, (trace,) in real_channels(shared_data / "mesetas" / "waveforms" / "CLEJA", tmp_path):
        seconds = len(trace.samples) // 200
        moving = np.ptp(trace.samples[: 200 * seconds].reshape(seconds, 200), axis=1) > 0
        live = ~dead(trace.samples, 200.0)[: 200 * seconds].reshape(seconds, 200)[:, 100]
        assert 0.2 < moving.mean() < 0.3
        assert not live[~moving].any()
        assert live[moving].mean() > 0.98


@pytest.mark.parametrize("glitch", GLITCHES)
def test_glitches_are_cut_alike_at_the_time_scale_of_icequakes(glitch):
    samples = ground()
    samples[AT:] += GLITCHES[glitch][0]
    assert np.array_equal(dead(UNITS["counts"](samples), 1000.0, 0.6), dead(UNITS["counts"](samples)))


def test_the_bare_p_waves_of_icequakes_are_kept_and_the_dropped_samples_among_them_are_cut(shared_data, tmp_path):
    cuts = 0
    for _, (trace,) in real_channels(shared_data / "rutford" / "waveforms", tmp_path):
        # These recorders now and then write one zero, far from their offset.
        zeros = np.flatnonzero((trace.samples == 0) & (np.abs(np.roll(trace.samples, 1)) > 500))
        cut = dead(trace.samples, 1000.0, 0.6)
        assert cut[zeros].all()
        starts, stops = np.flatnonzero(np.diff(cut, prepend=False, append=False)).reshape(-1, 2).T
        assert all((trace.samples[start:stop] == 0).any() for start, stop in zip(starts, stops, strict=True))
        cuts += len(starts)
    assert cuts > 30
