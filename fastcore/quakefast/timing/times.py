"""Times as whole nanoseconds since 1970 (UTC, no leap seconds), and calendar periods counted from then."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

SECOND_NS = 10**9
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIT_NS = {"minute": 60 * SECOND_NS, "hour": 3600 * SECOND_NS, "day": 86400 * SECOND_NS}


def to_ns(time: datetime) -> int:
    """Convert a time, taken as UTC if it has no zone."""
    return ((time if time.tzinfo else time.replace(tzinfo=UTC)) - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(time_ns) // 1000)


def to_iso(time_ns: int) -> str:
    return to_datetime(time_ns).isoformat(timespec="microseconds").replace("+00:00", "Z")


def ceil_div(value: int, divisor: int) -> int:
    return -(-value // divisor)


@dataclass(frozen=True)
class Period:
    """A length of calendar time, such as `1 month` or `6 hours`. Periods are numbered from the one starting in 1970."""

    count: int
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Period":
        match = re.fullmatch(r"([1-9]\d{0,3})?\s*(minute|hour|day|month)s?", text.strip().lower())
        if not match:
            raise ValueError(f"{text!r} is not a period. Write it like '1 month', '7 days', '6 hours' or '30 minutes'")
        return cls(int(match[1] or 1), match[2])

    def number(self, time_ns: int) -> int:
        """Return the number of the period that holds this time."""
        if self.unit == "month":
            time = to_datetime(time_ns)
            return ((time.year - 1970) * 12 + time.month - 1) // self.count
        return time_ns // (self.count * _UNIT_NS[self.unit])

    def start_ns(self, number: int) -> int:
        if self.unit == "month":
            years, month = divmod(number * self.count, 12)
            return to_ns(datetime(1970 + years, month + 1, 1, tzinfo=UTC))
        return number * self.count * _UNIT_NS[self.unit]

    def label(self, number: int) -> str:
        """Name a period by its start, in a form that is safe in a path and sorts by time."""
        layout = {"month": "%Y-%m", "day": "%Y-%m-%d"}.get(self.unit, "%Y-%m-%dT%H%M")
        return to_datetime(self.start_ns(number)).strftime(layout)
