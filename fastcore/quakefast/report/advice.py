"""A run's counts in, what its user should look into out."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from quakefast.align.diagnosis import explain_no_events
from quakefast.archive.channels import shown_name, station_of

Records = Sequence[Mapping[str, str]]
STAGE_COUNTS = "fingerprints", "searched", "pairs", "summed_pairs", "clusters", "candidates"
_DOMINANT_RATIO, _DOMINANT_SHARE = 10, 0.5
# Below this many events, a station's share of them says little.
_ENOUGH_EVENTS, _IDLE_SHARE = 20, 0.02
_MUCH_DROPPED = 0.02
# A station stands out when the median of this many residuals is this many times the usual width of their middle half.
_ENOUGH_PICKS, _OFFSET_WIDTHS = 10, 3


@dataclass(frozen=True)
class Advice:
    finding: str
    action: str
    address: str = ""
    """The part of the page that shows it."""


def advise_on_stations(
    stages: Records, channels: Records, occurrence: Records, timed: Mapping[str, int], n_events: int
) -> Iterator[Advice]:
    """`timed` counts the events in which each station has a phase that correlates by itself."""
    live_s, recorded_s = (_by_station(channels, name) for name in ("live_s", "recorded_s"))
    rates = {row["station"]: int(row["pairs"]) / int(row["searched"]) for row in stages if int(row["searched"])}
    pairs, candidates = (sum(int(row[name]) for row in stages) for name in ("pairs", "candidates"))
    dropped = _by_station(occurrence, "dropped")
    for row in stages:
        name, fingerprints = row["station"], int(row["fingerprints"])
        shown = shown_name(name)
        others = [rate for other, rate in rates.items() if other != name]
        if not fingerprints:
            yield Advice(
                f"{shown} gives nothing: it has no fingerprints.",
                "Its data is flat, or too broken by gaps. Look at its files, or list it under exclude.",
            )
            continue
        if 2 * live_s[name] < recorded_s[name]:
            yield Advice(
                f"{1 - live_s[name] / recorded_s[name]:.0%} of what {shown} recorded is flat, filled or glitches.",
                "That part is not searched. An accelerometer at rest looks like this, and helps only in large events.",
            )
        if dropped[name] > _MUCH_DROPPED * fingerprints:
            yield Advice(
                f"The occurrence filter dropped {dropped[name] / fingerprints:.0%} of {shown} as repeating noise.",
                "See the example below. If it is a machine, quakefast bands suggests a band without it. If it is a "
                "swarm, raise occurrence.min_matches.",
            )
        usual = median(others) if others else float("inf")
        if int(row["pairs"]) > _DOMINANT_SHARE * pairs and rates.get(name, 0) > _DOMINANT_RATIO * usual:
            yield Advice(
                f"{shown} dominates the search, with {int(row['pairs']) / pairs:.0%} of all similar pairs.",
                "Unless it is much the nearest to the source, that is local noise that repeats. Run quakefast bands, "
                "and give the station its own band_hz under overrides.",
            )
        idle = n_events >= _ENOUGH_EVENTS and timed.get(name, 0) < _IDLE_SHARE * n_events
        if idle or (candidates and not int(row["candidates"])):
            yield Advice(
                f"{shown} gives {'next to ' * bool(int(row['candidates']))}nothing: it saw {row['candidates']} "
                f"candidates, and times {timed.get(name, 0):,} of {n_events:,} events.",
                "It may be too far or too noisy in this band. Check its clock, and that network.moveout_s covers its "
                "delay. Listing it under exclude saves time.",
            )


def advise_on_run(stages: Records, families: Records, n_events: int) -> Iterator[Advice]:
    totals = {name: sum(int(row[name]) for row in stages) for name in STAGE_COUNTS}
    if not n_events:
        yield Advice("No events were found.", _why_none(totals))
    if sum(bool(int(row["fingerprints"])) for row in stages) == 1:
        yield Advice(
            "There is only one station.",
            "Local noise that repeats cannot be told from earthquakes. Look at each family before you trust it.",
        )
    if 0 < (unswept := sum(row["swept"] == "no" for row in families)) < len(families):
        yield Advice(
            f"{unswept:,} of {len(families):,} families were not used as templates.",
            "The matched filter did not look for them. Raise sweep.max_templates to find their weaker members.",
        )


def advise_on_misses(causes: Sequence[str], n_known: int) -> Iterator[Advice]:
    if causes:
        counted = ", ".join(f"{name} ({count:,})" for name, count in Counter(causes).most_common())
        yield Advice(
            f"{len(causes):,} of the {len(causes) + n_known:,} events of your catalogue "
            f"{'was' if len(causes) == 1 else 'were'} missed.",
            f"The likely causes are: {counted}.",
            "missed",
        )


def advise_on_residuals(residuals: Mapping[str, Mapping[str, Any]]) -> Iterator[Advice]:
    """P alone is judged: a clock moves it as much as S, and the ground under a station moves it less."""
    judged = {name: own["P"] for name, own in residuals.items() if own.get("P", {}).get("count", 0) >= _ENOUGH_PICKS}
    widths_s = [each["quantiles"][3] - each["quantiles"][1] for each in judged.values()]
    middles_s = [abs(each["quantiles"][2]) for each in judged.values()]
    for name, each in judged.items():
        # A model that is a little wrong moves every station, and the usual one must not count as a fault.
        if abs(late_s := each["quantiles"][2]) > _OFFSET_WIDTHS * (median(widths_s) + median(middles_s)):
            yield Advice(
                f"P waves reach {shown_name(name)} {abs(late_s):.2g} s "
                f"{'later' if late_s > 0 else 'earlier'} than predicted.",
                "Check its clock, its coordinates and its elevation. Thick sediment delays a station too.",
                f"residuals/{name}",
            )


def _why_none(totals: Mapping[str, int]) -> str:
    if not all(totals[name] for name in STAGE_COUNTS[:-1]):
        return explain_no_events(totals).removeprefix("The search found no candidates. ").replace("\n", " ")
    if totals["candidates"]:
        return "No candidate correlated well enough with another. Try raising events.max_false_alarms_per_day."
    return (
        "There were clusters, but none that enough stations agree on more than by chance. Check the clocks, raise "
        "network.moveout_s, or try another band_hz or a longer record."
    )


def _by_station(rows: Records, column: str) -> Counter[str]:
    sums: Counter[str] = Counter()
    for row in rows:
        sums[station_of(row["channel"])] += round(float(row[column]))
    return sums
