"""The headings of a table in; which column holds what, and what a heading says besides, such as a unit, out."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

Columns = Mapping[str, Sequence[str]]
"""The name of each column, and the other names that it goes by, best first. `~lat` is a last resort:
any heading with that word."""

_KM_PER = {"km": 1.0, "m": 1e-3, "ft": 0.3048e-3}
_SYNONYMS = {
    "km": "kms kilometer kilometers kilometre kilometres",
    "m": "meter meters metre metres masl mbsl",
    "ft": "feet foot",
    "deg": "degree degrees dd decimal",
    "n": "north degn",
    "s": "south degs",
    "e": "east dege",
    "w": "west degw",
    "utc": "ut gmt",
}
_USUAL = {other: word for word, others in _SYNONYMS.items() for other in others.split()}
_QUALIFIERS = {*_SYNONYMS, "in", "asl", "bsl", "wgs84", "mi", "miles"}
# A heading with one of these holds something about a quantity, not the quantity.
_ABOUT = re.compile(
    r"e|d|[ns]|err.*|unc.*|sig.*|std.*|sd|var|cov|delta|diff|min.*|max.*|shift|res.*|type|fix.*|flag|count|method|"
    r"auth.*|source|agency|status|mode|gap|hemi.*|nst|n?sta.*|rel|relative|mod.*|upda.*|creat.*|end|phase|pick|travel"
)


@lru_cache(4096)
def words_of(heading: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the words outside brackets, and those inside. What follows a degree sign counts as inside."""
    text = unicodedata.normalize("NFKC", heading.replace("º", "°"))
    aside = r"\(.*\)|\[.*\]|[°\N{REPLACEMENT CHARACTER}] ?[A-Za-z]*$"
    outside = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(aside, " ", text))
    first, second = (re.findall(r"[^\W_]+", part.casefold()) for part in (outside, " ".join(re.findall(aside, text))))
    return tuple(first), tuple(second)


def plain(heading: str) -> str:
    """Reduce `#Station Code` to `stationcode`, and `Latitude (deg)` to `latitude`."""
    return "".join(words_of(heading)[0])


def _bare(heading: str) -> list[str]:
    """Return the words without the units at their end, as in `depth_km` or `Latitude N`."""
    words = list(words_of(heading)[0])
    while len(words) > 1 and _USUAL.get(words[-1], words[-1]) in _QUALIFIERS:
        words.pop()
    return words


@lru_cache(4096)
def qualifiers(heading: str) -> frozenset[str]:
    """Return what a heading says besides its name, such as `km`, `w` or `utc`."""
    outside, inside = words_of(heading)
    among = (word for word in outside if len(outside) > 1 and _USUAL.get(word, word) in _QUALIFIERS)
    return frozenset(_USUAL.get(word, word) for word in (*among, *inside))


@lru_cache(4096)
def km_per_unit(heading: str) -> float | None:
    """Return the unit of length that a heading names, if any. Raise ValueError if it names one that is not known."""
    said = qualifiers(heading)
    if len(known := said & _KM_PER.keys()) == 1:
        return _KM_PER[min(known)]
    if said - {"asl", "bsl", "wgs84", "in"}:
        raise ValueError("is not in km or m")
    return None


def matches(header: Sequence[str], name: str, others: Sequence[str]) -> list[list[int]]:
    """Return the columns that go by each of these names, so that `station` comes before `name` if both are there."""
    whole, bare = [plain(heading) for heading in header], [_bare(heading) for heading in header]
    found: list[list[int]] = []
    for wanted in (name, *others):
        if wanted.startswith("~"):
            if found:
                break
            rests = {at: set(words) - {wanted[1:]} for at, words in enumerate(bare) if wanted[1:] in words}
            places = [at for at, rest in rests.items() if not any(map(_ABOUT.fullmatch, rest))]
        else:
            places = [at for at, heading in enumerate(whole) if heading == plain(wanted)]
            places = places or [at for at, words in enumerate(bare) if "".join(words) == plain(wanted)]
        # A column in miles may stand beside the same in km.
        places = [at for at in places if not qualifiers(header[at]) & {"mi", "miles"}] or places
        if places and places not in found:
            found.append(places)
    return found
