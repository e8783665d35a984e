"""The occurrence filter at four thresholds: what it drops, the earthquakes among that, and time (section 8.2)."""

import numpy as np
from numpy.typing import NDArray

from quakefast.timing.times import SECOND_NS
from quakefast_paper.arrivals import expected_ns
from quakefast_paper.drawing import panels, say
from quakefast_paper.findings import not_run, percent, share, times
from quakefast_paper.library import Trial
from quakefast_paper.outcome import Outcome, Row, Table
from quakefast_paper.study import Study, describe

_FINGERPRINTS = 216_000
_THRESHOLDS_PERCENT = 5, 1, 0.5, 0.1
_AFTER_ARRIVAL_NS = 2 * SECOND_NS


def run(study: Study) -> Outcome:
    rows: list[Row] = []
    for name in study.names:
        trial = study.trial(name, _FINGERPRINTS, search={"hashes": 6, "votes": 5})
        count = trial.run("statistics", "fingerprint").counts["fingerprint.fingerprints"]
        quakes = _fingerprints_of_quakes(study, trial)
        if not rows:
            # The library works out its hash functions once, which must not count against the first threshold.
            trial.run("occurrence", "search")
        for threshold in _THRESHOLDS_PERCENT:
            filtered = trial.changed(occurrence={"max_share": threshold / 100, "min_matches": 0})
            cost = filtered.run("occurrence", "search")
            lost = int(filtered.dropped(quakes).sum())
            row: Row = {"channel": name, "threshold_percent": threshold, "fingerprints": count}
            row |= {"dropped_percent": share(cost.counts["occurrence.dropped"], count), "earthquakes": len(quakes)}
            row |= {"lost": lost, "lost_percent": share(lost, len(quakes)), "cpu_s": cost.cpu_s}
            rows.append(row | {"pairs": cost.counts["search.pairs"]})

    at = {(row["channel"], row["threshold_percent"]): row for row in rows}
    busiest, others = at[study.busiest, 1], [at[name, 1]["dropped_percent"] for name in study.names[:-1]]
    findings = [
        percent(f"Dropped at 1%, at {study.busiest} (the paper's LTZ)", 30.1, busiest["dropped_percent"]),
        percent("Catalogued earthquakes lost there", 0, busiest["lost_percent"], points=1)
        if study.catalog
        else not_run("Catalogued earthquakes lost there", "0%", "the settings give no catalog"),
        times("Search faster there at 1% than at 5% by", 149.3 / 31, at[study.busiest, 5]["cpu_s"] / busiest["cpu_s"]),
        percent("Most dropped at 1% at another station", 0, max(others, default=None), points=1),
    ]
    figure, axes = panels(
        "Occurrence filter", "Fingerprints dropped, %", "Catalogued earthquakes lost, %", "CPU seconds"
    )
    for axis, column in zip(axes, ("dropped_percent", "lost_percent", "cpu_s"), strict=True):
        for name in study.names:
            values = [at[name, threshold][column] for threshold in _THRESHOLDS_PERCENT]
            axis.plot(
                [f"{each:g}%" for each in _THRESHOLDS_PERCENT], np.array(values, float), "o-", label=name, clip_on=False
            )
        axis.set(xlabel="threshold", ylim=(0, max(axis.get_ylim()[1], 1)))
    if not study.catalog:
        say(axes[1], "No catalogue")
    axes[2].legend(fontsize=8, frameon=False)
    method = (
        f"{describe(trial)} The other stations give as much. This is quakefast's filter, with k = 6, m = 5, one window "
        "and no floor on the matches; the paper's windows are months. An earthquake is lost if the fingerprint "
        "centred 2 s after its expected arrival is dropped."
    )
    return Outcome("Occurrence filter", method, findings, {"occurrence": Table(rows, figure)})


def _fingerprints_of_quakes(study: Study, trial: Trial) -> NDArray[np.int64]:
    channel = trial.channel
    middles_ns = np.array(expected_ns(study, channel.station), np.int64) + _AFTER_ARRIVAL_NS
    indexes = (middles_ns - channel.geometry.span_ns // 2) // channel.geometry.lag_ns
    return indexes[np.isin(indexes, trial.fingerprints().indexes)]
