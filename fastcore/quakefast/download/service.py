"""Requests to an FDSN service, through ObsPy, tried again where that can help.

In the specification, 204 alone means that there is no data. 404 means it only to a client that asks for `nodata=404`,
which this one does not, so here it is a wrong address.
"""

import io
import logging
import tempfile
import time
import warnings
from collections.abc import Callable
from http.client import HTTPException
from threading import Event, local
from typing import Any, TypeVar

from obspy import UTCDateTime
from obspy.clients.fdsn import Client, header

from quakefast import __version__
from quakefast.archive.channels import codes_of
from quakefast.archive.formats import survey
from quakefast.errors import UserError
from quakefast.settings.model import Fdsn
from quakefast.timing.times import SECOND_NS

Answer = TypeVar("Answer")
log = logging.getLogger(__name__)

FIRST_WAIT_S = 2.0
_LONGEST_WAIT_S = 300.0
_SHORTEST_REQUEST_NS = 600 * SECOND_NS
_REFUSALS = {
    header.FDSNBadRequestException: "400, a bad request. Check fdsn.channels",
    header.FDSNUnauthorizedException: "401, a login is needed. List restricted channels under exclude",
    header.FDSNForbiddenException: "403, access is denied. List restricted channels under exclude",
    header.FDSNNotImplementedException: "501, not implemented. Check fdsn.service",
}


class Failure(Exception):
    """A request that got neither data nor word that there is none."""


class _TooLarge(Failure):
    pass


class Service:
    """Any number of threads may share one. Setting `stopping` ends their waits."""

    def __init__(self, settings: Fdsn) -> None:
        self._settings, self._threads, self.stopping = settings, local(), Event()
        try:
            self._client()
        except ValueError:
            raise UserError(
                f"fdsn.service: {settings.service!r} is neither an address nor a name that ObsPy knows.\n"
                f"Give the address before /fdsnws, or one of {', '.join(sorted(header.URL_MAPPINGS))}."
            ) from None

    def _client(self) -> Any:
        if not hasattr(self._threads, "client"):
            # Discovery would open six connections at once, and takes a busy service for one that does not exist.
            agent = f"quakefast/{__version__} {header.DEFAULT_USER_AGENT}"
            self._threads.client = Client(self._settings.service, user_agent=agent, _discover_services=False)
        return self._threads.client

    def inventory(self, pattern: str, start_ns: int, end_ns: int | None) -> Any:
        """Return the ObsPy Inventory of a NET.STA or NET.STA.LOC.CHA pattern, or None if nothing matches."""
        network, station, location, code = [*pattern.split("."), "*", "*"][:4]
        query = {"network": network, "station": station, "location": location or "--", "channel": code}
        query |= {"starttime": UTCDateTime(ns=start_ns)} | (
            {} if end_ns is None else {"endtime": UTCDateTime(ns=end_ns)}
        )

        def ask() -> Any:
            with warnings.catch_warnings(action="ignore"):
                return self._client().get_stations(level="channel", **query)

        return self._patiently(pattern, ask)

    def waveforms(self, channel: str, start_ns: int, end_ns: int) -> bytes:
        """Return the miniSEED records as the service sent them, or nothing if it has none."""
        damaged: list[bytes] = []

        def ask() -> bytes:
            file = io.BytesIO()
            times = UTCDateTime(ns=start_ns), UTCDateTime(ns=end_ns)
            self._client().get_waveforms(*codes_of(channel), *times, filename=file)
            records = file.getvalue()
            if damage := _damage(records, channel):
                # The same bytes twice are what the service holds, and not a broken connection.
                if records not in damaged:
                    damaged[:] = [records]
                    raise ValueError(f"the answer is damaged: {damage}")
                log.warning(f"{channel} from {times[0]}: the service's copy is damaged ({damage}); the rest is used.")
            return records

        try:
            return self._patiently(channel, ask) or b""
        except _TooLarge:
            if end_ns - start_ns < 2 * _SHORTEST_REQUEST_NS:
                raise
            middle_ns = (start_ns + end_ns) // 2
            return self.waveforms(channel, start_ns, middle_ns) + self.waveforms(channel, middle_ns, end_ns)

    def _patiently(self, what: str, ask: Callable[[], Answer]) -> Answer | None:
        started = time.monotonic()
        for attempt in range(self._settings.retries + 1):
            if self.stopping.wait(min(FIRST_WAIT_S * 2 ** (attempt - 1), _LONGEST_WAIT_S) if attempt else 0):
                raise Failure("stopped")
            try:
                return ask()
            except header.FDSNNoDataException:
                return None
            except header.FDSNRequestTooLargeException:
                raise _TooLarge("413, the request is too large. Name fewer stations in each pattern") from None
            # ObsPy passes on what reading the body or parsing it raises: lxml's errors are SyntaxErrors.
            except (header.FDSNException, HTTPException, OSError, EOFError, ValueError, SyntaxError) as error:
                why = " ".join(str(error).split())[:200] or type(error).__name__
                if type(error) in _REFUSALS:
                    raise Failure(_REFUSALS[type(error)]) from None
                if why.startswith("Unknown HTTP code: 404"):
                    raise Failure("404, no such service. Give fdsn.service as the address before /fdsnws") from None
                log.info(f"{what}, attempt {attempt + 1}: {why}")
        raise Failure(f"{why.rstrip('.')} (tried {attempt + 1} times in {time.monotonic() - started:.0f} s)")


def _damage(records: bytes, channel: str) -> str:
    """Say what is wrong with part of an answer. Raise ValueError if none of it is what was asked for."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(records)
        file.flush()
        try:
            contents = survey(file.name)
        except ValueError as error:
            raise ValueError(f"the answer is not miniSEED: {error}") from None
    if channel not in contents.spans:
        raise ValueError(f"the answer holds {', '.join(contents.spans)} instead")
    return contents.damage
