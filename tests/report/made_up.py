"""A report from made-up tables, so that a test chooses every value and any size.

Event n is at minute n + 10 s, in family (n - 1) % families + 1, and its best match is the family's next member.
"""

from unittest.mock import patch

import numpy as np

from quakefast.report import page
from quakefast.report.workfiles import Cut, Stack
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_iso

START_NS = 1577836800 * SECOND_NS
STATIONS = ["XX.A", "XX.B"]
WITHIN_NS = 3 * SECOND_NS
SAMPLES = 500


def time_ns(number):
    return START_NS + (60 * number + 10) * SECOND_NS


def score(number):
    return 7 + number * 37 % 101


class Workfiles:
    rate_hz, threshold, background_days = 25.0, 6.5, 10.0

    def __init__(self, stations, end_ns):
        self.live_ns = {name: np.array([[START_NS, end_ns]]) for name in stations}
        self._wave = np.tile(np.sin(np.arange(SAMPLES), dtype=np.float32), (len(stations), 1))

    def stack(self, family):
        picks_s = np.tile([4.0, np.nan], (len(self._wave), 1))
        return Stack([f"{name}..HHZ" for name in self.live_ns], self._wave, picks_s, np.ones((len(picks_s), 1)), [], 0)

    def event(self, event_id, stack):
        return Cut(self._wave, *[time_ns(event_id) - 4 * SECOND_NS] * 2)

    def fingerprinted(self, channel, time_ns):
        return self._wave[:1]


def write_tables(folder, n_events, families=2, stations=STATIONS, shift_s=0):
    """Return the arguments of the report's job."""
    numbers, end_ns = range(1, n_events + 1), time_ns(n_events + 1)
    times = {n: to_iso(time_ns(n) + shift_s * SECOND_NS) for n in numbers}
    match = {n: n + families if n + families <= n_events else (n - 1) % families + 1 for n in numbers}
    tables = {
        "all_events": (
            "event_id time score n_stations family false_alarms_per_day found_by amplitude snr relative_magnitude "
            "best_match correlation",
            (
                (
                    n,
                    times[n],
                    score(n),
                    2,
                    (n - 1) % families + 1,
                    1e-3,
                    "search",
                    10 + n % 997,
                    3.5,
                    0.1,
                    match[n],
                    0.8,
                )
                for n in numbers
            ),
        ),
        "all_arrivals": (
            "event_id station time phase timed_by",
            ((n, name, times[n], "P", "phase") for n in numbers for name in stations),
        ),
        "all_families": (
            "family n_events first_time last_time swept",
            ((family, 0, "", "", "yes") for family in range(1, families + 1)),
        ),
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
    for name, (header, rows) in tables.items():
        write_rows(folder / name, header.split(), rows)
    return {name: folder / name for name in tables} | {"work": Workfiles(stations, end_ns)}


def write_page(folder, arguments, **more):
    arguments = (
        {"catalogue": None, "waveforms": [], "clusters": [], "output": folder / "report.html"} | arguments | more
    )
    with patch.object(page, "Workfiles", return_value=arguments.pop("work")):
        page.write_report(**arguments, within_ns=WITHIN_NS, band_hz=[2, 12], review_name="review.csv")
    return arguments["output"]
