import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.delays import fit_delays
from quakefast.locate.hypocentre import ORIGIN, locate, rough_origin
from quakefast.locate.projection import Projection
from quakefast.locate.sites import DELAY, Sites
from quakefast.pick.picker import PICK

SPEEDS = np.array([6.0, 3.5])
DEPTHS_KM = (-1.0, 40.0)
RING_KM = [(2, 1), (15, 3), (9, 14), (-5, 17), (-16, 4), (-11, -12), (3, -18), (22, -13)]


def network(centre=(35.0, 20.0), places_km=RING_KM):
    latitude, longitude = Projection(*centre).to_degrees(*np.array(places_km, float).T)
    model = VelocityModel((0.0,), (SPEEDS[0],), (SPEEDS[1],))
    return Sites(latitude, longitude, np.linspace(-1, 0, len(latitude)), model, np.zeros((len(latitude), 2), DELAY))


def picks_of(sites, latitude, longitude, depth_km, errors_s=0.0, uncertainty_s=0.02):
    """Straight rays over geodesic distances, from an origin at 1000 s."""
    across_km = [
        gps2dist_azimuth(latitude, longitude, *each)[0] / 1e3
        for each in zip(sites.latitude, sites.longitude, strict=True)
    ]
    times_s = 1000 + np.hypot(across_km, depth_km - sites.depth_km)[:, None] / SPEEDS + errors_s
    return np.array([(s, p, 0, times_s[s, p], uncertainty_s, np.nan) for s, p in np.ndindex(times_s.shape)], PICK)


def fit(picks, sites, near):
    return locate(picks, sites, rough_origin(999.5, *near, 10), DEPTHS_KM, 1)


@pytest.mark.parametrize("centre", [(35.0, 20.0), (-17.0, 179.98), (-89.95, 40.0)])
def test_exact_picks_give_the_hypocentre_anywhere_on_earth(centre):
    sites, true = network(centre), [float(each) for each in Projection(*centre).to_degrees(4, -3)]
    origin, picks = fit(picks_of(sites, *true, 7), sites, centre)
    assert gps2dist_azimuth(*true, origin["latitude"], origin["longitude"])[0] < 20
    assert (origin["depth_km"], origin["time"]) == pytest.approx((7, 1000), abs=0.03)
    assert origin["good"] and (origin["n_p"], origin["n_s"]) == (8, 8) and np.abs(picks["residual_s"]).max() < 0.01


def test_a_wrong_pick_is_left_out_and_moves_nothing():
    sites, errors_s = network(), np.zeros((8, 2))
    errors_s[2, 0], errors_s[5, 1] = 1.5, -2.0
    origin, picks = fit(picks_of(sites, 35.02, 20.03, 7, errors_s), sites, (35, 20))
    assert len(picks) == 14 and (2, 0) not in picks[["station", "phase"]].tolist()
    assert (origin["latitude"], origin["longitude"]) == pytest.approx((35.02, 20.03), abs=3e-4)


@pytest.mark.parametrize("error_s", [0.03, 0.1, 0.25])
def test_uncertainties_hold_the_truth_as_often_as_they_claim(error_s):
    random, sites, scores = np.random.default_rng(0), network(), []
    for east, north, depth_km in random.uniform([-8, -8, 4], [8, 8, 14], (60, 3)):
        true = [float(each) for each in Projection(35, 20).to_degrees(east, north)]
        origin, _ = fit(picks_of(sites, *true, depth_km, random.normal(0, error_s, (8, 2)), error_s), sites, (35, 20))
        off = [
            *Projection(*true).to_km(origin["latitude"], origin["longitude"]),
            origin["depth_km"] - depth_km,
            origin["time"] - 1000,
        ]
        names = "longitude_uncertainty_km", "latitude_uncertainty_km", "depth_uncertainty_km", "time_uncertainty_s"
        scores += [abs(each) / origin[name] for each, name in zip(off, names, strict=True)]
    assert np.mean(np.less(scores, 1)) == pytest.approx(0.68, abs=0.1)
    assert np.mean(np.less(scores, 2)) == pytest.approx(0.95, abs=0.05)


def test_an_earthquake_far_outside_the_network_is_poor_and_three_picks_locate_nothing():
    sites = network()
    picks = picks_of(sites, 35.9, 20.0, 7, np.random.default_rng(0).normal(0, 0.05, (8, 2)))
    origin, _ = fit(picks, sites, (35.85, 20))
    assert not origin["good"] and origin["gap_deg"] > 300
    assert fit(picks[:6:2], sites, (35.85, 20)) is None


def test_a_station_on_sediments_gets_its_delay():
    random, sites, delays_s = np.random.default_rng(0), network(), np.zeros((8, 2))
    delays_s[3] = 0.3, 0.7
    places = random.uniform([34.93, 19.92, 4], [35.07, 20.08, 12], (30, 3))
    picks = [picks_of(sites, *each, delays_s + random.normal(0, 0.02, (8, 2))) for each in places]
    origins = np.array([fit(each, sites, (35, 20))[0] for each in picks], ORIGIN)
    found = fit_delays(origins, picks, lambda _: sites, DEPTHS_KM, 1)
    # Moving all the earthquakes a little explains a part of any delay.
    assert found["delay_s"][3] == pytest.approx([0.3, 0.7], rel=0.4)
    assert np.abs(np.delete(found["delay_s"], 3, axis=0)).max() < 0.1
    assert not fit_delays(origins[:5], picks[:5], lambda _: sites, DEPTHS_KM, 1)["n_picks"].any()


def test_picks_at_a_station_that_has_no_place_at_the_time_are_left_out():
    sites, true = network(), (35.01, 20.02)
    origin, picks = fit(picks_of(sites, *true, 7), sites.only(np.arange(len(RING_KM)) != 2), (35, 20))
    assert 2 not in picks["station"] and (origin["latitude"], origin["longitude"]) == pytest.approx(true, abs=1e-3)
