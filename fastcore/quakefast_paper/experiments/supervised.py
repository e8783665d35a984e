"""Supervised detectors, trained on the catalogue and tested on what it lacks (section 8.4, appendix A.3)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, to_iso
from quakefast_paper.arrivals import expected_ns
from quakefast_paper.drawing import bars, panels, say
from quakefast_paper.findings import Finding, aside, not_run, percent, share, show
from quakefast_paper.library import Waveforms, timed
from quakefast_paper.matching import match
from quakefast_paper.outcome import Outcome, Row, Table
from quakefast_paper.peers import convnetquake, weasel
from quakefast_paper.study import Study, seconds_of

_WINDOW_S, _SHIFTS = 15, 5
# An earthquake is taken to disturb the record from this long before its time to this long after.
_BEFORE_S, _AFTER_S = 5, 40
_TRAINING_SHARE, _FEWEST_EVENTS, _MOST_EVENTS = 0.8, 3, 400
_NOISES_A_QUAKE, _MOST_CONTINUOUS, _FEWEST_WINDOWS = 3, 5760, 5
_TESTS = {
    "catalogue": "held-out catalogue events found",
    "new": "events that only we find, found",
    "noise": "noise passed over",
    "false": "detections in continuous data that are false",
}
_DETECTORS = {"WEASEL": weasel.train, "ConvNetQuake": convnetquake.train}
_PAPER = {"WEASEL": (90.8, 68.0, 98.6, 90.0), "ConvNetQuake": (90.6, 70.5, 92.2, 90.0)}
_COLUMNS = "detector", "test", "percent", "windows", "paper_percent", "training_s", "not_run"

Times = NDArray[np.float64]
Windows = NDArray[np.float32]


@dataclass(frozen=True)
class Examples:
    quakes: Windows
    noises: Windows
    tests: dict[str, Windows]
    """The test `false` holds continuous data."""
    is_quiet: NDArray[np.bool_]
    """Which windows of the continuous data hold no known earthquake."""
    description: str


def run(study: Study) -> Outcome:
    examples = _examples(study) if study.catalog else "the settings give no catalog"
    rows = [row for name in _DETECTORS for row in _test(name, examples, study.settings.seed)]
    findings = [_finding(study, row) for row in rows if "not_run" not in row or row["test"] == "catalogue"]

    figure, axes = panels("Supervised detectors, %", *_DETECTORS)
    groups = ["held-out\ncatalogue", "only we\nfind", "noise", "false, in\ncontinuous data"]
    for axis, name in zip(axes, _DETECTORS, strict=True):
        own = [row for row in rows if row["detector"] == name]
        if "not_run" in own[0]:
            say(axis, "Not run")
        else:
            bars(axis, groups, {"ours": [row["percent"] for row in own], "paper": _PAPER[name]})
    method = "" if isinstance(examples, str) else examples.description
    return Outcome("Supervised detectors", method, findings, {"supervised": Table(rows, figure, _COLUMNS)})


def _finding(study: Study, row: Row) -> Finding:
    if "not_run" in row:
        return not_run(row["detector"], ", ".join(show(each, "%") for each in _PAPER[row["detector"]]), row["not_run"])
    quantity, paper = f"{row['detector']}: {_TESTS[row['test']]}", show(row["paper_percent"], "%")
    if row["percent"] is None:
        return not_run(quantity, paper, f"it takes {_FEWEST_WINDOWS} windows, and there are {row['windows']}")
    ours = f"{show(row['percent'], '%')} of {row['windows']:,}"
    if row["test"] == "false" and not study.generated_days:
        return aside(quantity, ours, paper, "these lie near no known event, but nobody has inspected them")
    points = 10 if row["test"] == "false" else 5
    return replace(percent(quantity, row["paper_percent"], row["percent"], points), ours=ours)


def _test(name: str, examples: Examples | str, seed: int) -> list[Row]:
    rows: list[Row] = [
        {"detector": name, "test": test, "paper_percent": paper}
        for test, paper in zip(_TESTS, _PAPER[name], strict=True)
    ]
    if isinstance(examples, str):
        return [row | {"not_run": examples} for row in rows]
    try:
        with timed() as training:
            classify = _DETECTORS[name](examples.quakes, examples.noises, seed)
    except ImportError as error:
        return [row | {"not_run": f"{error}: install the extra paper"} for row in rows]
    for row in rows:
        windows = examples.tests[row["test"]]
        said = classify(windows) if len(windows) else np.empty(0, np.bool_)
        counted = ~said if row["test"] == "noise" else said
        if row["test"] == "false":
            counted = examples.is_quiet[said]
        row |= {"windows": len(counted), "training_s": training.cpu_s}
        row["percent"] = share(counted.sum(), len(counted)) if len(counted) >= _FEWEST_WINDOWS else None
    return rows


def _examples(study: Study) -> Examples | str:
    """Cut the windows, or say why there are too few. Training uses nothing from after the first held-out event."""
    rng, main = np.random.default_rng(study.settings.seed), study.channels[study.calmest]
    lag_s = main.geometry.lag_ns / SECOND_NS
    waveforms, (listed_s, new_s) = _waveforms(study, study.calmest), _arrivals_s(study, main.station)
    listed_s = listed_s[coverage.holds(main.recorded, (listed_s // lag_s).astype(np.int64))]
    if len(listed_s) < _FEWEST_EVENTS:
        return f"the catalogue has {len(listed_s)} events within the data, and {_FEWEST_EVENTS} are needed"
    cut_s = listed_s[min(round(_TRAINING_SHARE * len(listed_s)), len(listed_s) - 1)] - _WINDOW_S
    if (planted := study.planted_ns()) is None:
        truth_s = np.sort([*listed_s, *new_s, *seconds_of(study.results("events"))])
    else:
        truth_s = np.array(planted) / SECOND_NS
        # The paper's new events had been inspected, so a false detection is no test.
        new_s = new_s[sorted(match(new_s.tolist(), truth_s.tolist()))]

    def around(source: Waveforms, times_s: Times, centred: bool) -> Windows:
        """As in the paper, the arrival is at random in each fifth of a window, and to train also at its centre."""
        times_s = rng.permutation(times_s)[:_MOST_EVENTS, None]
        places = (np.arange(_SHIFTS) + rng.random((len(times_s), _SHIFTS))) / _SHIFTS
        places = np.pad(places, [(0, 0), (0, centred)], constant_values=0.5)
        return _read(source, (times_s - _WINDOW_S * places).ravel())[0]

    def noise(first_s: float, stop_s: float, count: int) -> Windows:
        runs_s = np.clip(main.recorded * lag_s, first_s, stop_s)
        lengths_s = np.diff(runs_s).ravel()
        runs = (
            rng.choice(len(runs_s), 4 * count, p=lengths_s / lengths_s.sum()) if lengths_s.sum() else np.empty(0, int)
        )
        starts_s = runs_s[runs, 0] + rng.random(len(runs)) * lengths_s[runs]
        return _read(waveforms, starts_s[_is_quiet(starts_s, truth_s)][:count])[0]

    quakes, helper = around(waveforms, listed_s[listed_s < cut_s - _WINDOW_S], True), ""
    if len(study.names) > 1 and (second := _waveforms(study, study.names[1])).components == waveforms.components:
        helper = study.channels[study.names[1]].station
        elsewhere_s = _arrivals_s(study, helper)[0]
        within = (elsewhere_s >= listed_s[0] - _AFTER_S) & (elsewhere_s < cut_s - _WINDOW_S)
        quakes = np.concatenate([quakes, around(second, elsewhere_s[within], True)])
    noises = noise(-np.inf, cut_s - _WINDOW_S, _NOISES_A_QUAKE * len(quakes))
    if min(len(quakes), len(noises)) < _SHIFTS:
        return f"the data gives only {len(quakes)} windows of earthquakes and {len(noises)} of noise to train on"
    end_s = min(main.recorded[-1, 1] * lag_s, cut_s + _WINDOW_S * _MOST_CONTINUOUS)
    continuous, starts_s = _read(waveforms, np.arange(cut_s, end_s, _WINDOW_S))
    tests = {
        "catalogue": around(waveforms, listed_s[listed_s > cut_s], False),
        "new": around(waveforms, new_s, False),
        "noise": noise(cut_s, np.inf, len(continuous) // 2),
        "false": continuous,
    }
    is_quiet = _is_quiet(starts_s, truth_s)
    components = f"{waveforms.components} component{'s' * (waveforms.components > 1)}"
    description = (
        f"Windows of {_WINDOW_S} s at {main.station}, with {components}; WEASEL takes only the first, the vertical. "
        f"Training has {len(quakes):,} windows of catalogue events{f', some recorded at {helper},' * bool(helper)} and "
        f"{len(noises):,} of noise, of which WEASEL takes at most {weasel.MOST_OF_A_CLASS:,} each. Held out are the "
        f"events and noise from {to_iso(round(cut_s) * SECOND_NS)[:16]} on, where {len(continuous):,} continuous "
        f"windows also start, {share(is_quiet.sum(), len(is_quiet)) or 0:.0f}% of them near no known event. "
        "Unlike the paper's, windows are band-passed and resampled as for the fingerprints, "
        "ConvNetQuake's are scaled by their own peak, and neither model is tuned. WEASEL is partly interpreted and "
        "ConvNetQuake is NumPy, so their training times are not those of the originals. The paper's new events were "
        "as large as its catalogued ones; here no attempt is made to match their sizes."
    )
    return Examples(quakes, noises, tests, is_quiet, description)


def _waveforms(study: Study, name: str) -> Waveforms:
    """Take the channel, and then the other components of its sensor."""
    others = sorted(other for other in study.channels if other[:-1] == name[:-1] and other != name)
    return Waveforms([study.channels[each] for each in (name, *others)], study.channels[study.calmest], _WINDOW_S)


def _arrivals_s(study: Study, station: str) -> tuple[Times, Times]:
    """Return when the catalogue's events reach a station, and when our new ones do. A pick is better than a guess."""
    events, known = study.results("events"), study.results("known")
    picks_s = dict(zip((row["event_id"] for row in events), seconds_of(events), strict=True))
    picked = [row for row in study.results("arrivals") if (row["station"], row["phase"]) == (station, "P")]
    picks_s |= zip((row["event_id"] for row in picked), seconds_of(picked), strict=True)
    matched = {row["origin_time"]: picks_s[row["event_id"]] for row in known if row["status"] == "known"}
    guesses = zip(study.catalog, expected_ns(study, station), strict=True)
    listed_s = [matched.get(to_iso(each.time_ns), guess_ns / SECOND_NS) for each, guess_ns in guesses]
    return np.sort(listed_s), np.array([picks_s[row["event_id"]] for row in known if row["status"] == "new"])


def _is_quiet(starts_s: Times, events_s: Times) -> NDArray[np.bool_]:
    quiet: NDArray[np.bool_] = events_s.searchsorted(starts_s - _AFTER_S) == events_s.searchsorted(
        starts_s + _WINDOW_S + _BEFORE_S
    )
    return quiet


def _read(source: Waveforms, starts_s: Iterable[float]) -> tuple[Windows, Times]:
    """Return the windows that are whole, and their starts."""
    read = [
        (window, start_s)
        for start_s in sorted(starts_s)
        if (window := source.read(round(start_s * SECOND_NS))) is not None
    ]
    windows = np.array([window for window, _ in read], np.float32).reshape(-1, source.components, source.samples)
    return windows, np.array([start_s for _, start_s in read])
