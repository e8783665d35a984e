"""What has been fetched into an archive, and so what is still to fetch.

The record is kept in the archive, so that runs can share it. `channels.json` holds the station service's last answer,
and each channel and year has a file of receipts, one a day.
"""

import json
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from quakefast.errors import UserError
from quakefast.settings import Settings
from quakefast.storage.atomic import replacing
from quakefast.timing.times import SECOND_NS, ceil_div, to_datetime, to_ns

DAY_NS = 86400 * SECOND_NS
_VERSION = 1
_USUAL_LATENCY_HOURS = 24
# What is missing from a day is hoped for this long. GeoNet's archive, for one, runs seven days behind.
_HOPE_NS = 30 * DAY_NS
# A day that lacks no more than this is whole.
_SLACK_NS = 2 * SECOND_NS


class ChannelDay(NamedTuple):
    day: int
    """Days since 1970."""
    channel: str

    def __str__(self) -> str:
        return f"{self.channel} {to_datetime(self.day * DAY_NS):%Y-%m-%d}"


@dataclass(frozen=True)
class Outstanding:
    due: list[ChannelDay]
    """Never fetched, lost since, or fetched while incomplete and complete by now."""
    open: list[ChannelDay]
    """Fetched, but the service may still be adding to them."""
    hoped: list[ChannelDay]
    """Empty or partial when last fetched, and young enough then that more may have come. No run waits for them."""


class Ledger:
    def __init__(self, settings: Settings) -> None:
        assert settings.start, "the settings' own check asks for a start"
        self.settings, self.root = settings, Path(settings.waveforms[0]).expanduser()
        self.folder, self.stations_xml = self.root / ".fdsn", self.root / "stations.xml"
        self.start_ns, self.end_ns = to_ns(settings.start), to_ns(settings.end) if settings.end else None
        hours = settings.fdsn.latency_hours
        self._latency_ns = round((_USUAL_LATENCY_HOURS if hours is None else hours) * 3600 * SECOND_NS)
        self._hope_ns = _HOPE_NS if hours is None else 0
        self._request = [settings.fdsn.service, sorted(settings.fdsn.channels), self.start_ns, self.end_ns]
        self._years: dict[Path, dict[str, Any]] = {}
        self._lock = Lock()

    def sds_path(self, item: ChannelDay) -> Path:
        network, station, _, code = item.channel.split(".")
        date = to_datetime(item.day * DAY_NS)
        return self.root / f"{date:%Y}/{network}/{station}/{code}.D/{item.channel}.D.{date:%Y.%j}"

    def is_listed(self, *, for_good: bool = False) -> bool:
        """Tell whether the channels are known for these settings. More can appear while the period lasts."""
        listing = _read(self.folder / "channels.json")
        if listing.get("request") != self._request or not self.stations_xml.is_file():
            return False
        return not for_good or (self.end_ns is not None and listing["asked_ns"] >= self.end_ns + self._latency_ns)

    def list_channels(self, epochs: list[tuple[str, int, int | None]], closed: list[str], asked_ns: int) -> None:
        listing = {"request": self._request, "asked_ns": asked_ns, "epochs": epochs, "closed": closed}
        _write(self.folder / "channels.json", listing)

    def closed(self) -> list[str] | None:
        """Return the chosen channels that need a login, or None if the listing does not tell them from the rest."""
        closed = _read(self.folder / "channels.json").get("closed")
        return None if closed is None else [channel for channel in closed if self.settings.selects(channel)]

    def wanted(self) -> list[ChannelDay]:
        """Return the days, up to today, on which the station service says that the chosen channels existed."""
        last_ns = min(time.time_ns(), time.time_ns() if self.end_ns is None else self.end_ns)
        days = set()
        for channel, start_ns, end_ns in _read(self.folder / "channels.json")["epochs"]:
            start_ns, end_ns = max(start_ns, self.start_ns), last_ns if end_ns is None else min(end_ns, last_ns)
            if start_ns < end_ns and self.settings.selects(channel):
                days |= {ChannelDay(day, channel) for day in range(start_ns // DAY_NS, ceil_div(end_ns, DAY_NS))}
        return sorted(days)

    def outstanding(self) -> Outstanding:
        found, now_ns = Outstanding([], [], []), time.time_ns()
        for item in self.wanted():
            receipt = self.receipt(item)
            complete_ns = self._end_of(item) + self._latency_ns
            if not self._holds(item, receipt):
                found.due.append(item)
            elif receipt["asked_ns"] < complete_ns:
                (found.open if now_ns < complete_ns else found.due).append(item)
            elif self.came_early(item) and self._is_worth_asking(item, receipt, now_ns):
                found.hoped.append(item)
        return found

    def came_early(self, item: ChannelDay) -> bool:
        """Tell whether a day was last fetched while what it lacks could still be hoped for."""
        return bool(self.receipt(item)["asked_ns"] < self._end_of(item) + self._hope_ns)

    def _end_of(self, item: ChannelDay) -> int:
        end_ns = (item.day + 1) * DAY_NS
        return end_ns if self.end_ns is None else min(end_ns, self.end_ns)

    def _is_worth_asking(self, item: ChannelDay, receipt: dict[str, Any], now_ns: int) -> bool:
        """A day that stops short is always asked for. Gaps seldom fill, so for them its age has to have doubled."""
        end_ns = self._end_of(item)
        if not receipt["bytes"] or receipt.get("last_ns", end_ns) < end_ns - _SLACK_NS:
            return True
        has_gaps = receipt.get("covered_ns", DAY_NS) < end_ns - item.day * DAY_NS - _SLACK_NS
        return bool(has_gaps and now_ns - end_ns >= 2 * (receipt["asked_ns"] - end_ns))

    def _holds(self, item: ChannelDay, receipt: dict[str, Any]) -> bool:
        if "bytes" not in receipt:
            return False
        # One service's "no data" says nothing about another's.
        if not receipt["bytes"]:
            return bool(receipt["service"] == self.settings.fdsn.service)
        try:
            return bool(self.sds_path(item).stat().st_size == receipt["bytes"])
        except OSError:
            return False

    def receipt(self, item: ChannelDay) -> dict[str, Any]:
        with self._lock:
            return dict(self._year(item)[1].get(str(item), {}))

    def record(self, item: ChannelDay, **facts: int) -> None:
        """Write a day's receipt. One with no facts claims the file that is about to be written."""
        with self._lock:
            path, receipts = self._year(item)
            receipts[str(item)] = {"service": self.settings.fdsn.service, **facts}
            _write(path, receipts)

    def _year(self, item: ChannelDay) -> tuple[Path, dict[str, Any]]:
        path = self.folder / f"{item.channel}.{to_datetime(item.day * DAY_NS):%Y}.json"
        if path not in self._years:
            self._years[path] = _read(path)
        return path, self._years[path]


def why_unready(settings: Settings) -> str:
    """Say why detection has to wait for a download, or nothing if it need not."""
    if not settings.fdsn.service:
        return ""
    ledger = Ledger(settings)
    if not ledger.is_listed():
        what = "the channels of these settings have not been downloaded"
    elif due := ledger.outstanding().due:
        what = f"{len(due):,} channel-days are still to be downloaded, the first being {due[0]}"
    else:
        return ""
    return (
        f"fdsn: {what}, and a catalogue of part of {ledger.root} would mislead.\n"
        "Run the same command with the target `download`, and then again without it. `quakefast run` does both."
    )


def provisional_note(settings: Settings, channels: Iterable[str]) -> str:
    """Say which of the downloaded data that a run uses may be incomplete, or nothing if none may."""
    if not settings.fdsn.service:
        return ""
    ledger, notes = Ledger(settings), []
    outstanding = ledger.outstanding()
    if days := sorted(outstanding.open + outstanding.hoped):
        notes.append(
            f"fdsn: {len(days):,} channel-days, from {days[0]} on, may not be complete yet. The next download asks "
            "for them again."
        )
    if others := sorted(set(channels) - {item.channel for item in ledger.wanted()}):
        notes.append(
            f"fdsn: {len(others)} channels of this run, such as {others[0]}, are not among fdsn.channels and may be "
            "incomplete. List them there, or under exclude."
        )
    return "\n".join(notes)


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
        if content["version"] == _VERSION:
            return dict(content["record"])
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}.\nMend its permissions.") from None
    except (KeyError, TypeError, ValueError):
        pass
    raise UserError(f"{path} is damaged, or of another version.\nDelete it and the files it stands for, and run again.")


def _write(path: Path, record: dict[str, Any]) -> None:
    with replacing(path) as partial:
        partial.write_text(json.dumps({"version": _VERSION, "record": record}, sort_keys=True), encoding="utf-8")
