import pytest

from quakefast.catalog.comparison import describe_family
from quakefast.catalog.matching import Detections, match
from quakefast.catalog.tables import Arrival, Event, Origin
from quakefast.inputs.catalog import Listed

STATION = (0.0, 10.0)
S = 10**9


def north(km):
    return km / 111.19, 10.0


def matched(origins_s, arrivals_s, position=None):
    listed = [Listed(round(time * S), position) for time in origins_s]
    times_ns = [round(time * S) for time in arrivals_s]
    found = Detections(times_ns, lambda row: [Arrival("X.A", "P", times_ns[row], True)], {"X.A": STATION})
    return match(listed, found, 3.0)[0]


def test_an_origin_takes_the_arrival_that_its_distance_predicts_and_not_the_nearest():
    assert matched([100], [100.5, 115.2], north(90)) == {1: 0}
    assert matched([100], [100.5, 115.2], north(2)) == {0: 0}


def test_a_missed_event_does_not_claim_the_next_one():
    assert matched([100], [108], north(2)) == {}


def test_s_is_matched_only_where_there_is_no_p():
    assert matched([100], [126], north(90)) == {0: 0}
    assert matched([100], [116, 126], north(90)) == {0: 0}


def test_neither_a_bad_first_pick_nor_a_station_without_coordinates_spoils_a_match():
    picks = [("X.B", "P", 92), ("X.UNPLACED", "P", 101), ("X.A", "P", 115), ("X.A", "S", 126)]
    arrivals = [Arrival(station, phase, time_s * S, True) for station, phase, time_s in picks]
    found = Detections([92 * S], lambda _: arrivals, {"X.A": STATION, "X.B": north(-90)})
    assert match([Listed(100 * S, north(90))], found, 3.0) == ({0: 0}, 0)


def test_matches_that_any_catalogue_would_get_are_counted_as_chance():
    found = Detections(range(0, 2000 * S, 2 * S), lambda _: [], {})
    assert match([Listed(time_s * S) for time_s in (500, 900, 1400)], found, 3.0)[1] == 3


def test_no_origin_or_arrival_is_used_twice():
    assert matched([100, 101], [101.4], north(2)) == {0: 1}
    assert matched([100], [100.3, 102], north(2)) == {0: 0}


def test_a_distant_earthquake_claims_no_local_one():
    assert matched([0], range(0, 400, 5), north(700)) == {}


def test_without_locations_the_usual_delay_is_learnt():
    origins_s = [100 * number for number in range(12)]
    # The first origin has another event just after it. The last was missed, and is followed by another event.
    arrivals_s = [1, *(time + 12 for time in origins_s[:-1]), origins_s[-1] + 25]
    assert matched(origins_s, arrivals_s) == {number + 1: number for number in range(11)}


def test_one_wrong_match_moves_neither_a_familys_magnitudes_nor_its_location():
    members = [Event(number, (100 * number + 2) * S, 10, 1, size) for number, size in enumerate([0, 1, 0.5, -1, None])]
    known = {
        0: Listed(0, north(10), 5, 2.0),
        1: Listed(101 * S, north(11), 5, 3.1),
        2: Listed(200 * S, north(300), 5, 6.0),
    }
    describe_family(members, known)
    assert [each.status for each in members] == ["known"] * 3 + ["new"] * 2
    assert [each.magnitude for each in members] == [2.0, 3.1, 6.0, pytest.approx(1.1), None]
    assert [each.location_source for each in members] == ["catalog"] * 3 + ["inherited"] * 2
    assert (members[3].position, members[3].depth_km, members[3].origin_ns) == (north(11), 5, 301 * S)


def by_origin(listed, origins):
    times_ns = [origin.time_ns + 5 * S for origin in origins]
    return match(listed, Detections(times_ns, lambda _: [], {"X.A": STATION}, dict(enumerate(origins))), 3.0)[0]


def test_origins_match_by_place_as_well_as_time():
    near, far = Origin(101 * S, north(31), 5), Origin(100 * S, north(-30), 5)
    assert by_origin([Listed(100 * S, north(30))], [far, near]) == {1: 0}
    assert by_origin([Listed(100 * S, north(30))], [far]) == {}
    assert by_origin([Listed(100 * S, north(30))], [far._replace(latitude_uncertainty_km=15)]) == {0: 0}


def test_a_list_of_first_arrivals_is_not_taken_for_origins():
    assert by_origin([Listed(105 * S)], [Origin(100 * S, north(30), 5), Origin(104 * S, north(30), 5)]) == {0: 0}
