"""Requests to an FDSN service, with their answers checked, and tried again where that can help."""

import io
import logging
import time
import warnings
from collections.abc import Callable
from threading import Event
from typing import Any, TypeVar
from urllib.parse import urlencode

from obspy import read_inventory
from obspy.clients.fdsn import Client, header

from quakefast.archive.channels import codes_of
from quakefast.archive.compression import temporary_copy
from quakefast.archive.formats import survey
from quakefast.archive.sources import Contents
from quakefast.download.transport import Failure, TooLarge, TryLater, get
from quakefast.errors import UserError
from quakefast.settings.model import Fdsn
from quakefast.timing.times import SECOND_NS, to_iso

Answer = TypeVar("Answer")
log = logging.getLogger(__name__)

FIRST_WAIT_S = 2.0
_LONGEST_WAIT_S = 300.0
# A service that asks for a longer rest than this gets it by the download's ending.
_LONGEST_REST_S = 3600.0
_SHORTEST_REQUEST_NS = 600 * SECOND_NS
# EarthScope has sent status 200 before it knows that a stream will break off, so it says so in a last block of text.
INTERRUPTION_BYTES = 256
_INTERRUPTION = b"#STREAMERROR#"


class Service:
    """Any number of threads may share one. Setting `stopping` ends their waits."""

    def __init__(self, settings: Fdsn) -> None:
        self._settings, self.stopping, self._rests_until = settings, Event(), 0.0
        try:
            # Discovery would open six connections at once, and takes a busy service for one that does not exist.
            client = Client(settings.service, _discover_services=False)
        except ValueError:
            raise UserError(
                f"fdsn.service: {settings.service!r} is neither an address nor a name that ObsPy knows.\n"
                f"Give the address before /fdsnws, or one of {', '.join(sorted(header.URL_MAPPINGS))}."
            ) from None
        self._address = client.base_url + client.url_subpath

    def inventory(self, pattern: str, start_ns: int, end_ns: int | None) -> Any:
        """Return the ObsPy Inventory of a NET.STA or NET.STA.LOC.CHA pattern, or None if nothing matches."""
        url = self._url("station", (*pattern.split("."), "*", "*")[:4], start_ns, end_ns) + "&level=channel"

        def ask() -> Any:
            if (body := get(url, compressed=True)) is None:
                return None
            try:
                with warnings.catch_warnings(action="ignore"):
                    return read_inventory(io.BytesIO(body), "STATIONXML")
            except Exception:  # The reader fails in another way for each thing that is missing.
                raise TryLater(f"the answer is not whole StationXML: it starts {body[:40]!r}") from None

        return self._patiently(pattern, ask)

    def waveforms(self, channel: str, start_ns: int, end_ns: int) -> bytes:
        """Return the miniSEED records as the service sent them, or nothing if it has none."""
        damaged: list[bytes] = []

        def ask() -> bytes:
            if (records := get(self._url("dataselect", codes_of(channel), start_ns, end_ns))) is None:
                return b""
            if is_interrupted(records):
                raise TryLater("the service broke the stream off (STREAMERROR)")
            if damage := contents_of(records, channel).damage:
                # The same bytes twice are what the service holds, and not a broken connection.
                if records not in damaged:
                    damaged[:] = [records]
                    raise TryLater(f"the answer is damaged: {damage}")
                since = to_iso(start_ns)[:19]
                log.warning(f"{channel} from {since}: the service's copy is damaged ({damage}); the rest is used.")
            return records

        try:
            return self._patiently(channel, ask)
        except TooLarge:
            if end_ns - start_ns < 2 * _SHORTEST_REQUEST_NS:
                raise
            middle_ns = (start_ns + end_ns) // 2
            return self.waveforms(channel, start_ns, middle_ns) + self.waveforms(channel, middle_ns, end_ns)

    def _url(self, service: str, codes: tuple[str, ...], start_ns: int, end_ns: int | None) -> str:
        network, station, location, code = codes
        query = {"network": network, "station": station, "location": location or "--", "channel": code}
        times = {"starttime": start_ns, "endtime": end_ns}
        query |= {name: to_iso(time_ns).removesuffix("Z") for name, time_ns in times.items() if time_ns is not None}
        return f"{self._address}/{service}/1/query?{urlencode(query)}"

    def _patiently(self, what: str, ask: Callable[[], Answer]) -> Answer:
        started = time.monotonic()
        for attempt in range(self._settings.retries + 1):
            self._wait(min(FIRST_WAIT_S * 2 ** (attempt - 1), _LONGEST_WAIT_S) if attempt else 0)
            try:
                return ask()
            except TryLater as failure:
                why = str(failure)
                log.info(f"{what}, attempt {attempt + 1}: {why}")
                if failure.wait_s > _LONGEST_REST_S:
                    self.stopping.set()
                    raise Failure(f"{why}. It asks for a rest of {failure.wait_s / 3600:.1f} hours") from None
                # The rest is asked of the client, and so holds for all of its connections.
                self._rests_until = max(self._rests_until, time.monotonic() + failure.wait_s)
        raise Failure(f"{why} (tried {attempt + 1} times in {time.monotonic() - started:.0f} s)")

    def _wait(self, least_s: float) -> None:
        until = None
        # Another connection may be told to rest meanwhile.
        while until != self._rests_until:
            until = self._rests_until
            if self.stopping.wait(max(least_s, until - time.monotonic())):
                raise Failure("not tried, since the download was stopped")
            least_s = 0


def is_interrupted(records: bytes) -> bool:
    return _INTERRUPTION in records[-INTERRUPTION_BYTES:]


def contents_of(records: bytes, channel: str) -> Contents:
    """Say what an answer holds. It is a failure if none of it is what was asked for."""
    with temporary_copy([records], f"the answer for {channel}") as file:
        try:
            contents = survey(file.name)
        except ValueError as error:
            raise TryLater(f"the answer is not miniSEED: {error}") from None
    if channel not in contents.spans:
        raise TryLater(f"the answer holds {', '.join(contents.spans)} instead")
    return contents
