"""The kinds of value that settings take.

A settings file arrives as text throughout, and the setting decides what its text means. So `NO` and `12.10` stay names
where a name is wanted, and `1e-2` is a number where a number is.
"""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from quakefast.archive.channels import MISSING
from quakefast.inputs.spelling import SAVE_AS_UTF8, UNDECODED, parse_number, parse_time
from quakefast.timing.times import Period


def _number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("is not a number.\nGive one number.")
    return parse_number(str(value))


def _none_if_said(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() in ("", "~", "null", "none") else value


def _text(value: Any) -> str:
    if not isinstance(value, str | Path):
        raise ValueError("is not text.\nPut it in quotes.")
    if UNDECODED in str(value):
        raise ValueError(SAVE_AS_UTF8)
    if not str(value).strip():
        raise ValueError("is empty.\nGive a value, or remove it.")
    return str(value)


def _time(value: Any) -> datetime:
    return parse_time(value.isoformat() if isinstance(value, date) else str(value))


def _period(value: Any) -> str:
    """Spell a period in one way, so that respelling it reruns nothing."""
    try:
        period = Period.parse(str(value))
    except ValueError:
        raise ValueError("is not a period.\nWrite it like '1 month', '7 days', '6 hours' or '30 minutes'.") from None
    return f"{period.count} {period.unit}{'s' if period.count > 1 else ''}"


def _listed(value: Any) -> Any:
    return () if value is None else value if isinstance(value, list | tuple) else (value,)


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("is not two frequencies.\nWrite the corners in brackets, with decimal points: [2.5, 12].")
    return value


def _rising(band_hz: tuple[float, float]) -> tuple[float, float]:
    if band_hz[0] >= band_hz[1]:
        raise ValueError("does not rise.\nGive the lower corner first, then a higher one.")
    return band_hz


def _in_order(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("does not rise.\nGive the lesser limit first, then a greater one.")
    return limits


def _power_of_two(count: int) -> int:
    if count.bit_count() != 1:
        below = 1 << count.bit_length() - 1
        raise ValueError(f"is not a power of two, which the wavelet transform needs.\nUse {below} or {2 * below}.")
    return count


def normal_name(name: str) -> str:
    """Spell a station, a channel or a pattern as the archive does: upper case, `--` as an empty location."""
    codes = ["" if code.strip() == "--" else code.strip() for code in name.upper().split(".")]
    return ".".join([*(code or MISSING for code in codes[:2]), *codes[2:]])


def _count_codes(name: str) -> int:
    """In `XX.N.ATKH` the third part is too long for a location or a channel, so it belongs to the station."""
    parts = name.split(".")
    return len(parts) - (len(parts) in (3, 5) and len(parts[2]) > 3)


def is_station(name: str) -> bool:
    return _count_codes(name) == 2


def _pattern(text: str) -> str:
    pattern = normal_name(text)
    codes = _count_codes(pattern)
    if re.search(r"[,;\s]", pattern):
        raise ValueError('is more than one name.\nWrite a list: [CM.PRA, "*.*.*.HN?"].')
    if codes > 4 or (codes not in (2, 4) and "*" not in pattern):
        raise ValueError('can match neither NET.STA nor NET.STA.LOC.CHA.\nWrite it like "*.PRA" or "*.*.*.HN?".')
    return pattern


def _name(name: str) -> str:
    if _count_codes(name) not in (2, 4) or re.search(r"[*?\[]", name):
        raise ValueError("is not the name of one station or channel.\nWrite NET.STA or NET.STA.LOC.CHA in full.")
    return normal_name(name)


def _channel_name(name: str) -> str:
    if name.count(".") != 3 or re.search(r"[*?\[]", name) or not name.split(".")[1].strip(" _"):
        raise ValueError("is not the name of one channel.\nWrite NET.STA.LOC.CHA in full, such as XX.TOP..HHZ.")
    return normal_name(name)


_TEXT_OR_LIST = WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}})

# These come last in an annotation: bounds placed after a validator would be missing from the schema.
NUMBER = BeforeValidator(_number)
OPTIONAL = BeforeValidator(_none_if_said)
LISTED = BeforeValidator(_listed)
BARE = BeforeValidator(lambda value: {} if value is None else value)
POWER_OF_TWO = AfterValidator(_power_of_two)

Text = Annotated[str, BeforeValidator(_text)]
Sources = Annotated[tuple[Text, ...], Field(min_length=1), BeforeValidator(_listed), _TEXT_OR_LIST]
Patterns = Annotated[tuple[Annotated[Text, AfterValidator(_pattern)], ...], BeforeValidator(_listed), _TEXT_OR_LIST]
Name = Annotated[Text, AfterValidator(_name)]
ChannelName = Annotated[Text, AfterValidator(_channel_name)]
File = Annotated[Path, BeforeValidator(_text), WithJsonSchema({"type": "string"})]
Time = Annotated[datetime, BeforeValidator(_time), WithJsonSchema({"type": "string"})]
PeriodText = Annotated[str, BeforeValidator(_period)]
Hertz = Annotated[float, Field(gt=0, le=1_000_000), NUMBER]
Band = Annotated[tuple[Hertz, Hertz], BeforeValidator(_pair), AfterValidator(_rising)]
Latitude = Annotated[float, Field(ge=-90, le=90), NUMBER]
Latitudes = Annotated[tuple[Latitude, Latitude], BeforeValidator(_pair), AfterValidator(_in_order)]
Longitude = Annotated[float, Field(ge=-180, le=360), NUMBER]
Longitudes = Annotated[tuple[Longitude, Longitude], BeforeValidator(_pair)]
Depth = Annotated[float, Field(ge=-9, le=800), NUMBER]
Depths = Annotated[tuple[Depth, Depth], BeforeValidator(_pair), AfterValidator(_in_order)]
Duration = Annotated[float, Field(ge=0.000_001, le=86_400), NUMBER]
Allowance = Annotated[float, Field(ge=0, le=86_400), NUMBER]
Count = Annotated[int, Field(ge=1, le=1_000_000_000), NUMBER]
