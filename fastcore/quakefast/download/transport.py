"""An address in, the body of its answer out, or an error that says whether asking again can help.

ObsPy's client is not used for this, since it hides `Retry-After` and does not follow 308. In the FDSN specification,
204 alone means that there is no data. 404 means it only to a client that asks for `nodata=404`, so here it is a wrong
address.
"""

import gzip
import time
import zlib
from datetime import UTC
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.request import Request, build_opener

from quakefast import __version__

_TIMEOUT_S = 120
_REFUSALS = {
    400: "400, a bad request. Check fdsn.channels",
    401: "401, a login is needed. List restricted channels under exclude",
    403: "403, access is denied. List restricted channels under exclude",
    404: "404, no such service. Give fdsn.service as the address before /fdsnws",
    501: "501, not implemented. Check fdsn.service",
}


class Failure(Exception):
    """A request that got neither data nor word that there is none."""


class TooLarge(Failure):
    pass


class TryLater(Failure):
    """A failure that may pass. `wait_s` is how long the service asked to be left alone."""

    def __init__(self, why: str, wait_s: float = 0) -> None:
        super().__init__(" ".join(why.split())[:200].rstrip("."))
        self.wait_s = wait_s


def get(url: str, *, compressed: bool = False) -> bytes | None:
    """Follow redirections, and return the body, or None if the service has no data."""
    headers = {"User-Agent": f"quakefast/{__version__}"} | ({"Accept-Encoding": "gzip"} if compressed else {})
    try:
        with build_opener().open(Request(url, headers=headers), timeout=_TIMEOUT_S) as answer:
            if answer.status == HTTPStatus.NO_CONTENT:
                return None
            body, encoding = bytes(answer.read()), answer.headers.get("Content-Encoding", "")
    except HTTPError as error:
        with error:
            raise _failure(error) from None
    except (HTTPException, OSError, ValueError) as error:
        raise TryLater(f"the connection failed: {getattr(error, 'reason', error) or type(error).__name__}") from None
    if "gzip" in encoding.lower():
        try:
            body = gzip.decompress(body)
        except (EOFError, OSError, zlib.error) as error:
            raise TryLater(f"the answer's gzip is corrupt: {error}") from None
    if body[:200].lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!doctype html", b"<html")):
        raise TryLater("the answer is a web page, not data. Check fdsn.service, and that no proxy asks for a login")
    return body


def _failure(error: HTTPError) -> Failure:
    if error.code in _REFUSALS:
        return Failure(_REFUSALS[error.code])
    if error.code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
        return TooLarge("413, the request is too large. Name fewer stations in each pattern")
    return TryLater(f"{error.code}, {error.reason}", _seconds(error.headers.get("Retry-After", "").strip()))


def _seconds(retry_after: str) -> float:
    """The header gives either seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
