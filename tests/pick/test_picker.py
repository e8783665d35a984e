import numpy as np
import pytest
from scipy import signal

from quakefast.pick.onsets import find_onsets
from quakefast.pick.picker import pick_near
from quakefast.pick.unlocated import pick_unlocated
from quakefast.waveforms.recorded import Recorded, Sensors

RATE_HZ = 100


def onsets_of(arrivals_s, size=6.0, seed=0, components=3):
    """A station for each row of P and S times. P is mostly vertical, and S three times as large on the horizontals."""
    random, times_s, rows = np.random.default_rng(seed), np.arange(40 * RATE_HZ) / RATE_HZ, []
    for (p_s, s_s), component in ((each, number) for each in arrivals_s for number in range(components)):
        p, s = (np.exp(-np.abs(times_s - each) / 1.5) * (times_s >= each) for each in (p_s, s_s))
        level = np.sqrt(1 + size**2 * ((0.3 * p) ** 2 + (3 * s) ** 2 if component else p**2 + (1.5 * s) ** 2))
        design = signal.butter(2, (2, 12), "bandpass", fs=RATE_HZ, output="sos")
        rows.append(signal.sosfilt(design, level * random.normal(size=len(times_s)))[None].astype(np.float32))
    firsts = range(0, len(rows), components)
    channels = [([first], list(range(first + 1, first + components)) or [first]) for first in firsts]
    return find_onsets(Recorded(0.0, 40.0, rows, Sensors([RATE_HZ] * len(arrivals_s), channels)), 1.0)


@pytest.mark.parametrize("s_minus_p_s", [0.9, 4.0])
def test_picks_are_on_the_onsets_and_their_uncertainties_are_of_the_right_size(s_minus_p_s):
    true_s = 15 + np.random.default_rng(1).random((30, 1)) + [0, s_minus_p_s]
    picks = pick_near(onsets_of(true_s), true_s + 0.15, np.full((30, 2), 0.6))
    errors_s = picks["time"] - true_s[picks["station"], picks["phase"]]
    assert len(picks) >= 57 and np.median(np.abs(errors_s)) < 0.04
    assert np.mean(np.abs(errors_s - np.median(errors_s)) < 2 * picks["uncertainty_s"]) > 0.85


def test_noise_alone_is_seldom_picked():
    expected_s = np.tile([15.0, 19.0], (40, 1))
    assert len(pick_near(onsets_of(expected_s, size=0), expected_s, np.full((40, 2), 0.5))) <= 8


def test_the_first_onset_at_a_vertical_alone_is_never_s():
    true_s = np.array([[15.5, 35.0]])
    picks = pick_near(onsets_of(true_s, components=1), np.array([[15.0, 15.6]]), np.full((1, 2), 0.7))
    assert picks["phase"][0] == 0 and picks["time"][0] == pytest.approx(15.5, abs=0.1)


def test_without_travel_times_phases_are_told_by_direction_and_checked_by_wadatis_line():
    p_s = np.array([14.0, 15.0, 16.5, 18.0, 15.5])
    true_s = np.array([p_s, p_s + 0.75 * (p_s - 11)]).T
    true_s[4, 1] += 9
    picks = pick_unlocated(onsets_of(true_s), 12, 35)
    assert picks[["station", "phase"]].tolist() == list(np.ndindex(5, 2))[:-1]
    assert picks["time"] == pytest.approx(true_s.ravel()[:-1], abs=0.2)
