"""The figures of a located catalogue, from made-up tables whose geometry is known."""

import math
from copy import copy

import numpy as np
import pytest

from quakefast import cli
from quakefast.explore.catalogue_figures import hypocentres_of, magnitudes_figure, map_figure, sections_figure
from quakefast.report.tables import read_catalogue
from tests.report.made_up import PLACES_KM, place_km, write_tables


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return write_tables(tmp_path_factory.mktemp("figures"), 400, stations=list(PLACES_KM), located=True)


@pytest.fixture(scope="module")
def catalogue(tables):
    return read_catalogue(tables["all_events"], origins=tables["all_origins"])


def test_the_first_section_follows_the_trend_and_the_second_sees_it_end_on(catalogue):
    along, across = sections_figure(hypocentres_of(catalogue, relocated=False), "time", None).axes[:2]
    assert (along.get_xlabel(), across.get_xlabel()) == ("km towards 45°", "km towards 135°")
    x, depth = along.collections[0].get_offsets().T
    assert np.polyfit(x, depth, 1)[0] == pytest.approx(2 / math.sqrt(2), rel=0.01)
    assert (depth.min(), depth.max()) == (place_km(0)[2], place_km(39)[2])
    assert np.abs(across.collections[0].get_offsets()[:, 0]).max() < 0.05


def test_a_tick_of_the_map_is_as_far_from_a_station_as_its_degrees_say(catalogue, tables):
    whole = map_figure(hypocentres_of(catalogue, relocated=False), tables["network"], "depth", None).axes[1]
    equator_km = dict(zip((label.get_text() for label in whole.get_yticklabels()), whole.get_yticks(), strict=True))[
        "0°"
    ]
    north_km = [north for _, north in PLACES_KM.values()]
    assert whole.lines[0].get_ydata() - equator_km == pytest.approx(north_km, abs=0.15)


def test_the_magnitude_plot_states_the_b_value(catalogue):
    labels = magnitudes_figure(catalogue).axes[1].get_legend_handles_labels()[1]
    (b,) = (float(label.split()[2]) for label in labels if label.startswith("b ="))
    assert b == pytest.approx(1, abs=0.03)


def test_the_key_to_known_events_cannot_pass_for_an_event(catalogue):
    known = copy(catalogue)
    vars(known)["events"] = catalogue.events.assign(known_status="known")
    figure = magnitudes_figure(known)
    figure.draw_without_rendering()
    history = figure.axes[0]
    key = history.get_legend().get_window_extent()
    assert history.get_window_extent().y1 <= key.y0 < key.y1 <= figure.bbox.y1


def test_a_map_needs_only_the_results_and_the_stations(tables, tmp_path):
    (tmp_path / "results").mkdir()
    for name, table in ("events", "all_events"), ("origins", "all_origins"), ("channels", "channels_csv"):
        (tmp_path / "results" / f"{name}.csv").write_bytes(tables[table].read_bytes())
    (tmp_path / "stations.csv").write_text("station,lat,lon\nXX.A,0.018,-0.081\n")
    (tmp_path / "my.yaml").write_text("waveforms: gone\nband_hz: [2, 12]\nstations: stations.csv\n")
    assert cli.main(["plot", "map", "--configfile", str(tmp_path / "my.yaml"), "--directory", str(tmp_path)]) == 0
    assert (tmp_path / "results/plots/map.png").read_bytes().startswith(b"\x89PNG")
