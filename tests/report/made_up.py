"""A report from made-up tables, so that a test chooses every value and any size.

Event n is at minute n + 10 s, in family (n - 1) % families + 1, and its best match is the family's next member.
Located ones lie along a line to the north-east, deeper with n, in a half-space where Vp/Vs is 1.75.
"""

import math
from unittest.mock import patch

import numpy as np

from quakefast.inputs.network import Network, Site
from quakefast.report import page
from quakefast.report.waveforms import Waveforms
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_iso

START_NS = 1577836800 * SECOND_NS
STATIONS = ["XX.A", "XX.B"]
WITHIN_NS = 3 * SECOND_NS
VP_KM_S, VS_KM_S = 6.3, 3.6
KM_A_DEGREE = 111.0
# On the equator, in kilometres east and north.
PLACES_KM = {"XX.A": (-9, 2), "XX.B": (18, -6), "XX.C": (3, 27), "XX.D": (-30, -24), "XX.E": (40, 30)}


def time_ns(number):
    return START_NS + (60 * number + 10) * SECOND_NS


def score(number):
    return 7 + number * 37 % 101


def place_km(number):
    return number % 40 / 10, number % 40 / 10, 5 + number % 40 / 5


def travel_s(number, station, speed):
    return math.dist(place_km(number), (*PLACES_KM[station], 0)) / speed


def magnitude(number):
    """Evenly spread shares of a law with b = 1, complete from 0.95."""
    return round(0.95 - math.log10((number * 0.6180339887) % 1), 2)


class Ringing(Waveforms):
    """Every channel rings at 4 Hz: with amplitude 1,000 in the 2 s from each event's time, and 10 otherwise."""

    def read(self, windows, threads=1):
        def samples(window):
            seconds = ((window.first + np.arange(window.length)) * self.interval_ns - time_ns(0)) / SECOND_NS % 60
            loud = 990 * np.sin(np.pi * seconds / 2) ** 2 * (seconds < 2)
            return np.float32((10 + loud) * np.sin(8 * np.pi * seconds))

        return {window: samples(window) for window in windows}


def write_tables(folder, n_events, families=2, stations=STATIONS, shift_s=0, located=False, late_s=0):
    """Return the arguments of the report's job. The clock of the last station is `late_s` late."""
    numbers, end_ns = range(1, n_events + 1), time_ns(n_events + 1)
    times = {n: to_iso(time_ns(n) + round(shift_s * SECOND_NS)) for n in numbers}
    match = {n: n + families if n + families <= n_events else (n - 1) % families + 1 for n in numbers}

    def origin_ns(n):
        return time_ns(n) - round(min(travel_s(n, name, VP_KM_S) for name in stations) * SECOND_NS)

    def arrivals(n):
        if not located:
            return [(n, name, times[n], "P", "phase", "") for name in stations]
        lates = {name: late_s * (name == stations[-1]) + (n % 5 - 2) / 100 for name in stations}
        return [
            (n, name, to_iso(origin_ns(n) + round((travel_s(n, name, v) + late) * SECOND_NS)), phase, "phase", late)
            for name, late in lates.items()
            for phase, v in (("P", VP_KM_S), ("S", VS_KM_S))
        ]

    tables = {
        "all_events": (
            "event_id time public_id score n_stations family false_alarms_per_day found_by amplitude snr "
            "relative_magnitude best_match correlation",
            (
                (
                    *(n, times[n], f"q{n}", score(n), 2, (n - 1) % families + 1),
                    *(1e-3, "search", 10 + n % 997, 3.5, 0.1, match[n], 0.8),
                )
                for n in numbers
            ),
        ),
        "all_arrivals": ("event_id station time phase timed_by residual_s", (a for n in numbers for a in arrivals(n))),
        "all_families": ("family swept", ((family, "yes") for family in range(1, families + 1))),
        "background_csv": ("score false_alarms_per_day n_events", [(5, 10, 0), (6.5, 0.1, 0), (9, 0, 0)]),
        "candidates_csv": ("time", []),
        "glitches_csv": ("time coherence", []),
        "stages_csv": (
            "station fingerprints searched pairs summed_pairs clusters candidates",
            ((name, 1000, 900, 50, 40, 30, 20) for name in stations),
        ),
        "occurrence_csv": (
            "channel window fingerprints max_matches dropped example_time",
            [(f"{stations[0]}..HHZ", "2020-01", 1000, 10, 100, to_iso(START_NS))],
        ),
        "channels_csv": (
            "channel rate_hz start end gaps recorded_s flat_s glitch_s live_s",
            ((f"{name}..HHZ", 100, to_iso(START_NS), to_iso(end_ns), 0, 600, 0, 0, 600) for name in stations),
        ),
        "skipped_csv": ("path channel reason", []),
    }
    if located:
        places = ((n, *place_km(n)) for n in numbers)
        tables["velocity_model"] = "depth_km vp_km_s vs_km_s", [(0, VP_KM_S, VS_KM_S)]
        tables["all_origins"] = (
            "event_id time latitude longitude depth_km magnitude magnitude_type quality located_by",
            (
                (n, to_iso(origin_ns(n)), *degrees(east, north), depth, magnitude(n), "ML", "good", "picks")
                for n, east, north, depth in places
            ),
        )
    for name, (header, rows) in tables.items():
        write_rows(folder / name, header.split(), rows)
    live_ns = {f"{name}..HHZ": np.array([[START_NS, end_ns]]) for name in stations}
    sites = tuple(Site(name, 0, 2**62, *degrees(*PLACES_KM[name]), 0) for name in stations if located)
    return {name: folder / name for name in tables} | {
        "live_ns": live_ns,
        "network": Network(sites, frozenset(live_ns)),
    }


def degrees(east_km, north_km):
    return round(north_km / KM_A_DEGREE, 5), round(east_km / KM_A_DEGREE, 5)


def write_known(folder, known, missed):
    """`known` are event numbers, and `missed` are rows of time, latitude, longitude and catalog_id."""
    write_rows(folder / "known", ["event_id", "status"], known.items())
    write_rows(folder / "missed", ["time", "latitude", "longitude", "catalog_id"], missed)
    return {"known_csv": folder / "known", "missed_csv": folder / "missed"}


def write_page(folder, arguments, **more):
    arguments = {"coverages": [], "archive": None, "output": folder / "report.html"} | arguments | more
    arguments |= {"within_ns": WITHIN_NS, "lag_ns": SECOND_NS, "span_ns": 12 * SECOND_NS, "moveout_s": 5}
    arguments |= {"band_hz": [2, 12], "bands": {}, "vertical": [], "max_false_alarms_per_day": 0.1}
    with (
        patch.object(page, "Waveforms", Ringing),
        patch.object(page, "live_by_channel", return_value=arguments.pop("live_ns")),
        patch.object(page, "read_network", return_value=(arguments.pop("network"), [])),
    ):
        page.write_report(**arguments, review_name="review.csv")
    return arguments["output"]
