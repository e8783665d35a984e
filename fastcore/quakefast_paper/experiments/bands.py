"""No band-pass, a wide one and a narrow one: search time, output and recall (section 8.2)."""

from dataclasses import replace

from quakefast.errors import UserError
from quakefast.timing.times import SECOND_NS, to_ns
from quakefast_paper.drawing import bars, panels
from quakefast_paper.findings import AGREES, DISAGREES, Finding, not_run, percent, share, show, times
from quakefast_paper.library import Trial
from quakefast_paper.matching import EARLY_S, LATE_S, match
from quakefast_paper.outcome import Outcome, Row, Table
from quakefast_paper.study import Study, duration, read_rows, seconds_of

_FINGERPRINTS = 216_000
_PAPER_RECALL = {"none": 20.3, "wide": 23.7, "narrow": 45.2}
# The paper's wide band starts at 1 Hz, and its narrow one at 3.
_WIDER = 3
_USABLE_BAND = 0.48
_SUMMED = "search_s", "pairs", "dropped"
_CHANCE_SHIFTS_S = -311, -173, 197, 347
_COLUMNS = (
    "band",
    "channel",
    "low_hz",
    "high_hz",
    "search_s",
    "pairs",
    "dropped",
    "candidates",
    "catalogued",
    "recall_percent",
    "chance_percent",
)


def run(study: Study) -> Outcome:
    low_hz, high_hz = study.settings.band_hz
    lowest_hz = min(1 / study.settings.fingerprint.spectrogram_window_s, low_hz / _WIDER)
    rate_hz = min(span.rate_hz for name in study.names for each in study.channels[name].sources for span in each.spans)
    bands = {
        "none": (lowest_hz, _USABLE_BAND * rate_hz),
        "wide": (low_hz / _WIDER, high_hz),
        "narrow": (low_hz, high_hz),
    }
    rows: dict[str, Row] = {}
    channels: dict[tuple[str, str], Row] = {}
    refusals = {}
    for name, (low, high) in bands.items():
        high = min(high, _USABLE_BAND * rate_hz)
        rows[name] = {"band": name, "channel": "all", "low_hz": float(low), "high_hz": float(high)}
        trial = study.trial(
            study.names,
            _FINGERPRINTS,
            band_hz=(low, high),
            fingerprint={"rate_hz": None},
            network={"min_stations": None},
        )
        try:
            trial.run("statistics", "fingerprint")
            for channel in study.names:
                channels[name, channel] = rows[name] | _search(trial, channel)
            rows[name] |= {total: sum(channels[name, each][total] for each in study.names) for total in _SUMMED}
            rows[name] |= _recall(study, trial)
        except UserError as error:
            refusals[name] = f"quakefast refused the band: {str(error).splitlines()[0]}"

    findings = []
    for quantity, column, paper in ("search slower by", "search_s", 16), ("more pairs by", "pairs", 209):
        if why := refusals.get("none") or refusals.get("narrow"):
            findings.append(not_run(f"With no band-pass: {quantity}", show(paper, "×"), why))
        else:
            ratio, worst = max(
                (channels["none", each][column] / (channels["narrow", each][column] or 1), each) for each in study.names
            )
            findings.append(times(f"With no band-pass, at worst ({worst}): {quantity}", paper, ratio))
    recalls = [row.get("recall_percent") for row in rows.values()]
    for (name, paper_recall), recall in zip(_PAPER_RECALL.items(), recalls, strict=True):
        why = refusals.get(name) or ("" if study.catalog else "the settings give no catalog")
        quantity = f"Recall of the catalogue, band {name}"
        finding = not_run(quantity, show(paper_recall, "%"), why) if why else percent(quantity, paper_recall, recall)
        if recall is not None:
            finding = replace(
                finding, why=f"{finding.why}; chance would match {show(rows[name]['chance_percent'], '%')}"
            )
        findings.append(finding)
    if None not in recalls:
        gain = rows["narrow"]["recall_percent"] - max(rows[name]["recall_percent"] for name in ("none", "wide"))
        verdict, ours = (AGREES, "yes") if gain > 0 else (DISAGREES, "no")
        why = f"it is {show(abs(gain))} points {'above' if gain > 0 else 'below'} the best other" if gain else "a tie"
        findings.append(Finding("The narrow band finds the most", "yes", ours, verdict, why))

    figure, axes = panels("Band-pass", "Search, CPU seconds", "Pairs, thousands", "Recall of the catalogue, %")
    groups = [f"{name}\n{row['low_hz']:.2g}–{row['high_hz']:.3g} Hz" for name, row in rows.items()]
    bars(axes[0], groups, {"ours": [row.get("search_s") for row in rows.values()]})
    bars(
        axes[1], groups, {"ours": [row["pairs"] / 1000 if "pairs" in row else None for row in rows.values()]}, log=True
    )
    bars(axes[2], groups, {"ours": recalls, "paper": list(_PAPER_RECALL.values())})
    start_s, end_s = _span_s(trial)
    method = (
        f"{duration(end_s - start_s)} of {', '.join(sorted(study.names))}, with the run's own search and "
        "occurrence filter. The picture sums the stations; the ratios are of the worst, as the paper's are of OXZ. "
        "The narrow band is band_hz, and the wide one starts at a third of its lower corner. quakefast always "
        "filters, so none is the widest band that the spectrogram resolves. Recall is that of the candidates, from "
        f"{EARLY_S} s before a catalogued time to {LATE_S} s after."
    )
    return Outcome(
        "Band-pass", method, findings, {"bands": Table([*rows.values(), *channels.values()], figure, _COLUMNS)}
    )


def _span_s(trial: Trial) -> tuple[float, float]:
    assert trial.settings.start and trial.settings.end
    return to_ns(trial.settings.start) / SECOND_NS, to_ns(trial.settings.end) / SECOND_NS


def _search(trial: Trial, channel: str) -> Row:
    cost = trial.run("occurrence", "search", channel=channel)
    row: Row = {"channel": channel, "search_s": cost.cpu_s, "pairs": cost.counts["search.pairs"]}
    return row | {"dropped": cost.counts["occurrence.dropped"]}


def _recall(study: Study, trial: Trial) -> Row:
    trial.run("cluster", "associate")
    found_s = seconds_of(read_rows(trial.folder / "results/candidates.csv"))
    start_s, end_s = _span_s(trial)
    listed_s = [time_s for each in study.catalog if start_s <= (time_s := each.time_ns / SECOND_NS) < end_s]
    chance = sum(len(match([time_s + shift for time_s in listed_s], found_s)) for shift in _CHANCE_SHIFTS_S)
    row: Row = {"candidates": len(found_s)}
    row |= {"catalogued": len(listed_s), "recall_percent": share(len(match(listed_s, found_s)), len(listed_s))}
    return row | {"chance_percent": share(chance / len(_CHANCE_SHIFTS_S), len(listed_s))}
