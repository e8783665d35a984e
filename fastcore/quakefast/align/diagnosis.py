"""Say at which stage a run's numbers fell to zero, and what to try."""

from collections.abc import Mapping

_STAGES = {
    "fingerprints": (
        "fingerprints",
        "no channel has enough live data between its gaps and flat stretches to fill a fingerprint. "
        "Check the data, and start and end",
    ),
    "searched": (
        "fingerprints after the occurrence filter",
        "the occurrence filter took all of them for repeating noise. Narrow band_hz, or raise occurrence.max_share",
    ),
    "pairs": (
        "similar pairs",
        "the search found no two fingerprints alike. Try a longer record, another band_hz or fewer search.hashes",
    ),
    "summed_pairs": (
        "pairs after summing each station's channels",
        "no pair had enough votes at its station. Lower cluster.min_votes, or try another band_hz",
    ),
    "clusters": (
        "clusters",
        "the pairs are scattered, as chance ones are. Lower cluster.min_pairs, or try another band_hz",
    ),
    "event_pairs": (
        "pairs of events that the network agrees on",
        "stations do not agree on any cluster. Check their clocks, raise network.moveout_s, or lower "
        "network.min_stations (for one station, network.min_votes_alone)",
    ),
    "above_chance": (
        "pairs of events that stand out from chance",
        "stations agree no better than they do when shifted against each other. Check their clocks, try another "
        "band_hz, or raise network.max_chance_per_day",
    ),
    "events": (
        "events",
        "each match lies within one signal. An earthquake is found only if another one resembles it",
    ),
}


def explain_no_events(counts: Mapping[str, int]) -> str:
    reached: list[str] = []
    for stage, (name, advice) in _STAGES.items():
        if not counts[stage]:
            before = f"There were {', '.join(reached)}, but" if reached else "There were"
            return f"The search found no candidates. {before} no {name}:\n{advice}."
        reached.append(f"{counts[stage]} {name}")
    raise ValueError("no stage fell to zero")
