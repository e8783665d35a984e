import copy

import numpy as np
import obspy
import pytest
from obspy.core.inventory import InstrumentSensitivity
from obspy.core.inventory import Response as Stated

from quakefast.archive.trace import Trace
from quakefast.magnitude.instruments import Instruments, Response
from quakefast.magnitude.readings import Window, read_amplitude
from quakefast.magnitude.scale import Scale, combined
from quakefast.magnitude.wood_anderson import is_clipped, simulate

S = 10**9
WOOD_ANDERSON = {"poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j], "zeros": [0, 0], "gain": 1, "sensitivity": 2080}
TIMES_S = np.arange(4000) / 100
VELOCITY = Response(1e9, 1)


@pytest.fixture(scope="module")
def inventory():
    return obspy.read_inventory().select(station="RJOB")


def stated(inventory, response):
    inventory = copy.deepcopy(inventory.select(channel="EHZ", time=obspy.UTCDateTime(2009, 8, 24)))
    channel = inventory[0][0][0]
    channel.response = response(channel.response)
    instruments = Instruments(inventory)
    return instruments.at("BW.RJOB..EHZ", obspy.UTCDateTime(2009, 8, 24).ns), instruments.faults


@pytest.mark.parametrize("component", "ZNE")
def test_amplitudes_are_those_of_obspys_simulation(inventory, component):
    (trace,) = obspy.read().select(component=component)
    ours = simulate(trace.data, 100.0, Instruments(inventory).at(trace.id, trace.stats.starttime.ns))[0]
    trace.remove_response(inventory, output="DISP", pre_filt=(0.05, 0.1, 40, 45)).simulate(paz_simulate=WOOD_ANDERSON)
    assert np.abs(ours).max() == pytest.approx(1000 * np.abs(trace.data).max(), rel=0.05)


def test_the_response_is_the_one_in_force_at_the_time(inventory):
    instruments, hz = Instruments(inventory), np.array([2.0])
    for year in 2002, 2007, 2009:
        time = obspy.UTCDateTime(year, 6, 1)
        expected = inventory.get_response("BW.RJOB..EHZ", time).get_evalresp_response_for_frequencies(hz, "DISP")
        assert instruments.at("BW.RJOB..EHZ", time.ns)(hz) == pytest.approx(expected)
    assert instruments.at("BW.RJOB..EHZ", obspy.UTCDateTime(1999, 1, 1).ns) is None


@pytest.mark.parametrize(
    ("unit", "metres", "derivative"),
    [("M", 1, 0), ("m/s", 1, 1), ("nm/s", 1e-9, 1), ("M/S**2", 1, 2), ("cm/sec^2", 0.01, 2), ("g", 9.80665, 2)],
)
def test_a_micrometre_at_10_hz_is_two_millimetres_by_any_plain_sensitivity(inventory, unit, metres, derivative):
    sensitivity = InstrumentSensitivity(5e4, 1, unit, "COUNTS")
    instrument, _ = stated(inventory, lambda _: Stated(instrument_sensitivity=sensitivity))
    counts = 5e4 * 1e-6 / metres * (20 * np.pi) ** derivative * np.sin(20 * np.pi * TIMES_S)
    assert np.sqrt(2) * simulate(counts, 100.0, instrument)[0, 1000:3000].std() == pytest.approx(2.08, rel=0.01)


def test_stages_in_nanometres_are_scaled_once(inventory):
    def in_nanometres(response):
        response.response_stages[0].input_units = response.instrument_sensitivity.input_units = "NM/S"
        response.response_stages[0].stage_gain /= 1e9
        response.instrument_sensitivity.value /= 1e9
        return response

    hz = np.array([1.0, 5.0])
    assert stated(inventory, in_nanometres)[0](hz) == pytest.approx(stated(inventory, lambda same: same)[0](hz))


def test_a_response_that_cannot_be_trusted_is_refused_with_its_reason(inventory):
    def contradicted(response):
        response.instrument_sensitivity.value *= 10
        return response

    pressure = Stated(instrument_sensitivity=InstrumentSensitivity(5e4, 1, "PA", "COUNTS"))
    for change, words in (contradicted, "times its stated sensitivity"), (lambda _: pressure, "not one of ground"):
        instrument, faults = stated(inventory, change)
        assert instrument is None
        assert words in faults["BW.RJOB..EHZ"]


def test_the_scale_has_richters_and_hutton_and_boores_anchors():
    assert Scale().magnitude(1, 100, "X.A") == pytest.approx(3)
    assert Scale().magnitude(10, 17, "X.A") == pytest.approx(3, abs=0.02)
    assert Scale(station_corrections={"X.A": -0.25}).magnitude(1, 100, "X.A") == pytest.approx(2.75)
    assert combined([1.9, 2.0, 2.1, 2.0, 8.0], "ML") == (2.0, "ML", 5, pytest.approx(0.148, abs=0.001))


def wave(at_s, counts):
    after_s = np.maximum(TIMES_S - at_s, 0)
    return counts * np.sin(2 * np.pi * 6.3 * after_s) * after_s / 0.2 * np.exp(1 - after_s / 0.2)


def reading(counts, others_s=()):
    window = Window(0, 15.0, 19.0, others_s, 1.0)
    first, stop = (round(each / S * 100) for each in window.span_ns)
    return read_amplitude([Trace(0, 100.0, counts).part(first, stop)], VELOCITY, window)


NOISE = np.random.default_rng(0).normal(0, 10, len(TIMES_S)).round()
EVENT = NOISE + wave(15, 300) + wave(19, 1000)


def test_an_amplitude_is_the_events_own_or_is_left_out():
    alone = reading(EVENT)
    assert (alone.left_out, alone.time_ns / S) == ("", pytest.approx(19.2, abs=0.1))
    assert alone.amplitude_mm == pytest.approx(2080 * 1e-3 / (2 * np.pi * 6.3), rel=0.05)
    followed, small = reading(EVENT + wave(21, 2e4), [21]), reading(EVENT + wave(17, 100), [17])
    for each in followed, small:
        assert (each.left_out, each.amplitude_mm) == ("", pytest.approx(alone.amplitude_mm, rel=0.02))
    assert reading(EVENT + wave(17.8, 2e4), [17.8]).left_out == "another event"
    assert reading(EVENT + wave(13, 2e4), [13]).left_out == reading(NOISE).left_out == "weak"


def test_records_that_do_not_hold_the_ground_motion_are_left_out():
    assert reading(np.clip(10 * EVENT, -2047, 2047)).left_out == "clipped"
    assert reading(EVENT * 8000).left_out == "clipped"
    assert reading(EVENT[:2000]).left_out == "gap"
    assert reading(np.where(abs(TIMES_S - 21) < 0.01, np.nan, EVENT)).left_out == "gap"
    assert reading(np.where(abs(TIMES_S - 21) < 0.4, 0, EVENT + 5000)).left_out in ("gap", "clipped")
    assert reading(EVENT / 1e9).left_out == "not in counts"


def test_the_microseism_and_a_quiet_channel_are_not_taken_for_clipping():
    for period_s in 3, 6, 12:
        assert not is_clipped((1e4 * np.sin(2 * np.pi * TIMES_S / period_s) + NOISE)[:1600])
    assert not is_clipped((EVENT / 40).round())


@pytest.mark.parametrize("after_s", [21, 24])
def test_a_foreshock_takes_nothing_from_the_main_shock_that_follows_within_seconds(after_s):
    since_s = np.maximum(TIMES_S - after_s, 0)
    main = np.clip(3e6 * since_s * np.sin(3 * since_s), -(2**23), 2**23)
    found = reading(EVENT + main, [after_s])
    assert (found.left_out, found.amplitude_mm) == ("", pytest.approx(reading(EVENT).amplitude_mm, rel=0.03))
