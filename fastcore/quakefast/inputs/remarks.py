"""What a reader has to tell the user about a file that it could use."""

import logging
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from quakefast.archive.channels import shown_name
from quakefast.errors import NOTE

_MOST_NAMES = 8


class Remark(NamedTuple):
    """A job passes it on with `log.log(*remark)`."""

    level: int
    text: str


def note(text: str) -> Remark:
    return Remark(NOTE, text)


def warning(text: str) -> Remark:
    return Remark(logging.WARNING, text)


def some(names: Iterable[str]) -> str:
    """List stations or channels, as users know them."""
    shown = sorted(set(map(shown_name, names)))
    return ", ".join(shown[:_MOST_NAMES]) + f" and {len(shown) - _MOST_NAMES:,} more" * (len(shown) > _MOST_NAMES)


def columns_used(headings: Mapping[str, str]) -> str:
    return ", ".join(name if name == heading else f"{name} from {heading!r}" for name, heading in headings.items())
