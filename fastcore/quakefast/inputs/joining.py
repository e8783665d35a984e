"""The names in a list of stations and the channels of a run in; which entries speak of which channels out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from quakefast.archive.channels import codes_of
from quakefast.inputs.epoch import Epoch, dotted


class Entry(NamedTuple):
    """An epoch of a station, with the codes that follow the station's in its name."""

    epoch: Epoch
    rest: tuple[str, ...]

    def covers(self, channel: str) -> bool:
        """Tell whether it is about this channel in particular. `BH` stands for BHZ, BHN and BHE."""
        if len(self.rest) != 2:
            return False
        location, code = codes_of(channel)[2:]
        return self.rest[0] in (location, "*") and code.startswith(self.rest[1].rstrip("?*"))


def join(epochs: Sequence[Epoch], stations: Iterable[str]) -> dict[str, list[Entry]]:
    """Where one side has no network code, the station code must be that of only one station on the other."""
    by_start: dict[str, list[Entry]] = defaultdict(list)
    networks: dict[str, set[str]] = defaultdict(set)
    for epoch in epochs:
        parts = epoch.name.split(".")
        for count in range(max(len(parts) - 2, 1), len(parts) + 1):
            by_start[".".join(parts[:count])].append(Entry(epoch, tuple(parts[count:])))
            networks[".".join(parts[1:count])].add(parts[0])
    codes = {station: codes_of(station) for station in stations}
    sharing = Counter(code for _, code in codes.values())
    joined = {}
    for station, (network, code) in codes.items():
        # hypoDD's and NonLinLoc's labels cannot hold a dot.
        names = [dotted(network, code), f"{network}{code}", f"{network}_{code}"] if network else []
        names += [code] * (sharing[code] == 1 or not network)
        names += [dotted(*networks[code], code)] if not network and len(networks[code]) == 1 else []
        # `N.SEP` is a station of the network N, and not the station N.
        found = ([each for each in by_start.get(name, ()) if "." in name or len(each.rest) != 1] for name in names)
        joined[station] = next(filter(None, found), [])
    return joined


def unjoined(epochs: Sequence[Epoch], stations: Iterable[str]) -> set[str]:
    """Return the listed stations that are none of these."""
    joined = {entry.epoch.name for entries in join(epochs, stations).values() for entry in entries}
    names = (epoch.name.split(".") for epoch in epochs if epoch.name not in joined)
    return {".".join(parts[:-2] if len(parts) > 3 else parts) for parts in names}
