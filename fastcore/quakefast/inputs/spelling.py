"""Text, numbers and times as people and spreadsheets write them. What could mean two things is refused, not guessed.

The parsers raise `ValueError` with words that follow the value in a message: "'01/02/2024' could be ...".
"""

import codecs
import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

from quakefast.errors import UserError

UNDECODED = "\N{REPLACEMENT CHARACTER}"
SAVE_AS_UTF8 = "has a letter in an unknown encoding.\nSave the file as UTF-8."

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ASCII_MARKS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{FULLWIDTH HYPHEN-MINUS}\N{FULLWIDTH FULL STOP}", "---.")
_PLAIN_NUMBER = re.compile(r"-?\d{1,15}(\.\d*)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([,.])\d{3}(?!\1)[,.]\d+|([\xa0\u202f])\d{3}(?:[,.]\d+)?)")
_MAX_BYTES = 2**28
_YEARS = range(1800, 2200)  # Nanoseconds since 1970 must fit in 64 bits.
_LARGEST_OFFSET_S = 14 * 3600
_NOT_A_TIME = "is not a date.\nWrite it like 2019-12-24 or 2019-12-24T19:03:52, in UTC."


def read_text(path: Path, code_page: str = "utf-8") -> str:
    """Read a file in any Unicode encoding, with any line ends.

    A code page cannot be told from its bytes, so its letters become `UNDECODED`. They do no harm in a comment or an
    unused column, and the caller refuses them in a value that it uses. `code_page` is tried if there are any.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}.\nCheck the path ({path.absolute()}).") from None
    if len(raw) > _MAX_BYTES:
        raise UserError(f"{path} is larger than {_MAX_BYTES >> 20} MB.\nCheck that it is the file you meant.")
    text = raw.decode(encoding := _encoding(raw), errors="replace")
    if encoding == "utf-8" and UNDECODED in text:
        text = raw.decode(code_page, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise UserError(f"{path} is not a text file.\nIf it is a workbook or a document, save it as CSV or plain text.")
    # Files joined with `cat` have a mark in the middle, and DOS ends a file with Ctrl-Z.
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\0\x1a"))
    # An example copied from Markdown brings its fences. Their lines stay, so that line numbers hold.
    return re.sub(r"(?m)^```\w* *$", "", text)


def without_declaration(xml: str) -> str:
    """Decoded text needs none, and an editor that saves in another encoding leaves it as it was."""
    return re.sub(r"^\s*<\?xml[^>]*\?>\s*", "", xml)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    head = raw[:256]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"


def parse_number(text: str, *, decimal_comma: bool = False) -> float:
    """Read a finite number. `1,234` is refused unless the caller knows that a comma is a decimal mark there."""
    if _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    text = text.strip().translate(_ASCII_MARKS)
    # With both marks, or with spaces, it is plain which of them parts the thousands.
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2], "")
        decimal_comma = True
    if not decimal_comma and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        whole, fraction = text.replace(",", ""), text.replace(",", ".")
        raise ValueError(f"could be {whole} or {fraction}.\nWrite the one you mean.")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("is not a number.\nWrite it like 12, 0.01 or 1e-2, with no unit.")
    return number


def settle_day_first(texts: Iterable[str]) -> bool | None:
    """Tell whether dates like 01/02/2024 have the day first, if those that can be read in only one way agree on it."""
    pairs = {found.groups() for text in texts if (found := re.match(r"(\d\d?)[-/. ](\d\d?)[-/. ]\d{4}", text))}
    orders = {int(first) > 12 for first, second in pairs if max(int(first), int(second)) > 12}
    return orders.pop() if len(orders) == 1 else None


def parse_time(text: str, day_first: bool | None = None) -> datetime:
    """Read a date, with or without a time of day, as UTC. A time with an offset is converted."""
    text = " ".join(text.split())
    if not any(int(year) in _YEARS for year in re.findall(r"(?<!\d)\d{4}", text)):
        raise ValueError(f"has no year from {_YEARS[0]} to {_YEARS[-1]}.\nWrite it like 2019-12-24, year first.")
    try:
        # Not `fromisoformat` for everything: it takes any character between date and time, and so reads typing errors.
        is_iso = re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:.*)?", text)
        readings = {datetime.fromisoformat(text)} if is_iso else _readings(text, day_first)
    except ValueError:
        readings = _readings(text, day_first)
    times = sorted(time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC) for time in readings)
    if not times or times[0].year not in _YEARS:
        raise ValueError(_NOT_A_TIME)
    if len(times) > 1:
        raise ValueError(f"could be {times[0]:%Y-%m-%d} or {times[1]:%Y-%m-%d}.\nWrite the one you mean, year first.")
    return times[0]


def _readings(text: str, order: bool | None) -> set[datetime]:
    """Return every time that the text could mean."""
    from dateutil import parser  # Only the rarer spellings pay for this import.

    if ordinal := re.fullmatch(r"(\d{4})[-.,/]?(\d{3})([T ].*)?", text):
        day = datetime(int(ordinal[1]), 1, 1) + timedelta(days=int(ordinal[2]) - 1)
        if day.year != int(ordinal[1]):
            return set()
        text = f"{day:%Y-%m-%d}{ordinal[3] or ''}"
    # dateutil reads UTC+2 as POSIX does, two hours behind UTC. People mean ahead.
    text = re.sub(r"(UTC|GMT) ?(?=[+-]\d)", "", text)
    text = re.sub(r"^(\d{8})(\d{6}\.\d)", r"\1T\2", text)
    # File names have dashes or dots where colons belong, and dateutil would take them for an offset.
    text = re.sub(r"(?<=\d)[T_ ](\d\d)([-._])(\d\d)\2(\d\d)(?!\d)", r"T\1:\3:\4", text)
    text = re.sub(r"(?<=\d)[-_,:](?=\d\d:\d\d:\d\d)", " ", text)
    readings = set()
    for day_first in (False,) if re.match(r"\d{4}", text) else (False, True) if order is None else (order,):
        # dateutil fills in what is missing, which shows as a difference between two defaults.
        defaults = (datetime(2000, 1, 1), datetime(2004, 3, 3))
        try:
            one, other = (parser.parse(text, default=d, dayfirst=day_first, tzinfos=_zone) for d in defaults)
        except (parser.ParserError, OverflowError):
            continue
        if one == other:
            readings.add(one)
    return readings


def _zone(name: str | None, offset_s: int | None) -> timezone | None:
    if offset_s is not None:
        if abs(offset_s) > _LARGEST_OFFSET_S:
            raise ValueError(_NOT_A_TIME)
        return timezone(timedelta(seconds=offset_s))
    if name:
        raise ValueError(f"names the zone {name}, and such names are not unique.\nGive UTC, or an offset like -05:00.")
    return None
