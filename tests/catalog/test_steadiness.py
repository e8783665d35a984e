import numpy as np
import pandas as pd
import pytest

from quakefast.catalog.steadiness import station_changes


def tables(seed=0, count=60):
    """Six families at four stations, each of which misses a fifth of the events. Sizes scatter by 0.08."""
    random = np.random.default_rng(seed)
    times = pd.date_range("2021-03-14", periods=count, freq="min").strftime("%Y-%m-%dT%H:%M:%SZ")
    events = pd.DataFrame({"event_id": range(count), "time": times, "family": random.integers(0, 6, count)})
    sizes, paths = random.normal(0, 0.6, count), random.normal(2, 0.5, (6, 4))
    rows = [
        (event, f"XX.{'ABCD'[station]}", "P", 0.8, 10 ** random.normal(sizes[event] + paths[family, station], 0.08))
        for event, family in enumerate(events["family"])
        for station in range(4)
        if random.random() > 0.2
    ]
    return events, pd.DataFrame(rows, columns=["event_id", "station", "phase", "correlation", "amplitude"])


def spoilt(column, factor, first=30, stop=60, stations=("XX.B",)):
    events, arrivals = tables()
    arrivals.loc[arrivals["station"].isin(stations) & arrivals["event_id"].between(first, stop - 1), column] *= factor
    return list(station_changes(events, arrivals))


@pytest.mark.parametrize(("seed", "count"), [(0, 0), (0, 3), (0, 60), (1, 60), (2, 600)])
def test_sound_stations_raise_no_warning(seed, count):
    assert not list(station_changes(*tables(seed, count)))


@pytest.mark.parametrize(("factor", "word"), [(20, "larger"), (1 / 3, "smaller")])
def test_a_step_in_gain_is_named_with_its_size_and_time(factor, word):
    (warning,) = spoilt("amplitude", factor)
    assert warning.startswith("The gain of XX.B") and f"{word} from 2021-03-14T00:3" in warning
    assert float(warning.split(" times")[0].split()[-1]) == pytest.approx(max(factor, 1 / factor), rel=0.2)


def test_a_flip_is_found_whichever_polarity_each_template_took():
    events, arrivals = tables()
    late, odd = arrivals["event_id"] >= 30, arrivals["event_id"].map(events["family"]) % 2 == 1
    arrivals.loc[(arrivals["station"] == "XX.B") & (late != odd), "correlation"] *= -1
    (warning,) = station_changes(events, arrivals)
    assert warning.startswith("The polarity of XX.B") and "from 2021-03-14T00:3" in warning


def test_a_polarity_that_flips_and_is_put_right_is_named_with_both_times():
    (warning,) = spoilt("correlation", -1, 20, 40)
    assert warning.startswith("The polarity of XX.B") and "from 2021-03-14T00:2" in warning and "to 2021" in warning


@pytest.mark.parametrize(("column", "factor"), [("amplitude", 20), ("correlation", -1)])
def test_what_all_stations_see_is_the_earthquakes_doing(column, factor):
    assert not spoilt(column, factor, stations=["XX.A", "XX.B", "XX.C", "XX.D"])
