import numpy as np
import pytest

from quakefast.waveforms import chance
from quakefast.waveforms.scoring import network_scores, peak_between_samples


@pytest.mark.parametrize("variance", [1.0, 1.6])
def test_the_tail_of_shifted_scores_is_extrapolated_to_the_threshold(variance):
    """There are 500 peaks a day above 4, and they thin out as exp(-z² / 2 variance)."""
    found = []
    for seed in range(30):
        scores = np.sqrt(16 + 2 * variance * np.random.default_rng(seed).exponential(size=250))
        tail = chance.fit_tail(scores, 4, 0.125, 4, chance.GAUSSIAN)
        found.append(chance.least_score(tail, 0.1))
        assert chance.per_day(tail, found[-1]) == pytest.approx(0.1)
    assert np.median(found) == pytest.approx(np.sqrt(16 + 2 * variance * np.log(5000)), abs=0.25)


def test_no_shifted_peaks_do_not_mean_that_nothing_is_chance():
    assert chance.per_day(chance.fit_tail(np.empty(0), 4, 0.1, 1, chance.GAUSSIAN), 4) == pytest.approx(10)


def test_every_station_is_shifted_differently_and_differently_in_each_trial():
    names = [f"XX.S{number}" for number in range(22)]
    first, second = (chance.shifts_s(names, trial, 3600, 1) for trial in range(2))
    assert np.diff(np.sort(first)).min() >= 9 and np.diff(np.sort(first - second)).min() > 0.01


def test_a_burst_at_one_station_is_held_down_and_a_match_at_all_is_not():
    assert network_scores(np.array([40.0, 0, 0, 0]), np.ones(4)).score < 3
    assert network_scores(np.array([40.0, 0, 0, 0]), np.ones(4), one_is_enough=True).score == 20
    assert network_scores(np.full(4, 10.0), np.ones(4)).score == pytest.approx(20)


def test_stations_that_are_not_recording_lend_no_support():
    assert network_scores(np.array([8.0, 0, 0]), np.array([1.0, 0, 0]))[:2] == (8, np.inf)
    assert network_scores(np.array([8.0, 5, 0]), np.array([1.0, 1, 0])).support == pytest.approx(5)


def test_a_reversed_station_is_left_out():
    found = network_scores(np.array([10.0, 10, -10, 10]), np.ones(4))
    assert found.score == pytest.approx(30 / np.sqrt(3)) and found.reversed.tolist() == [False, False, True, False]


def test_a_peak_is_placed_between_samples():
    trace = np.sinc(0.9 * (np.arange(256) - 127.37))
    assert peak_between_samples(trace, 120, 135) == pytest.approx(127.37, abs=0.01)
