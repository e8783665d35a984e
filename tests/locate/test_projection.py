import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from quakefast.locate.projection import Projection, azimuth_deg, distance_km


@pytest.mark.parametrize("centre", [(35.7, -117.5), (-17.0, 179.95), (-89.9, 20.0), (90.0, 0.0)])
def test_the_map_keeps_distances_anywhere_on_earth(centre):
    east, north = np.random.default_rng(0).uniform(-150, 150, (2, 20))
    latitudes, longitudes = Projection(*centre).to_degrees(east, north)
    true = [gps2dist_azimuth(*centre, *point)[0] / 1000 for point in zip(latitudes, longitudes, strict=True)]
    assert np.hypot(east, north) == pytest.approx(true, abs=0.005)
    assert np.array(Projection(*centre).to_km(latitudes, longitudes)) == pytest.approx(
        np.array([east, north]), abs=1e-4
    )


def test_distance_and_azimuth_are_those_of_the_geodesic():
    metres, azimuth, _ = gps2dist_azimuth(-43.3, 170.4, -42.5, 169.1)
    assert distance_km(-43.3, 170.4, -42.5, 169.1) == pytest.approx(metres / 1000, abs=0.005)
    assert azimuth_deg(-43.3, 170.4, -42.5, 169.1) == pytest.approx(azimuth, abs=0.01)


def test_the_centre_of_a_network_across_the_antimeridian_lies_within_it():
    assert abs(Projection.around([10, 10], [179.5, -179.5]).longitude) == pytest.approx(180)
