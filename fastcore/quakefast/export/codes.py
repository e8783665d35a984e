"""The codes of a channel as other programs take them."""

import re
from collections import Counter
from collections.abc import Sequence

from quakefast.archive.channels import codes_of
from quakefast.errors import UserError

CODES = "network", "station", "location", "channel"
MINISEED_LENGTHS = 2, 5, 2, 3


def header(channel: str) -> dict[str, str]:
    return dict(zip(CODES, codes_of(channel), strict=True))


def check_codes(channels: Sequence[str], lengths: Sequence[int], target: str) -> None:
    """Refuse what a format would cut short without a word, since two channels could then share a name."""
    for channel in channels:
        for (name, code), longest in zip(header(channel).items(), lengths, strict=True):
            if len(code) > longest or not (code.isascii() and code.isprintable()):
                raise UserError(
                    f"{target}: the {name} code of {channel} does not fit the format, which holds {longest} ASCII "
                    "characters.\nChoose another export, or leave the channel out with exclude."
                )


def station_labels(stations: Sequence[str]) -> list[str]:
    """Name stations for programs that know no networks. One that has moved comes twice, and gets two names.

    GrowClust keeps five characters, and takes a name of two for a network's.
    """
    codes = [codes_of(name)[1] for name in stations]
    uses = Counter(codes)
    spare = (label for number in range(1, 10_000) if (label := f"S{number:04d}") not in uses)
    return [code if uses[code] == 1 and re.fullmatch(r"[A-Z0-9]{3,5}", code) else next(spare) for code in codes]
