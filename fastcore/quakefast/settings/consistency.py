"""Rules that tie several settings together, checked for the general settings and under every override."""

import math
import re
from collections.abc import Iterator

from quakefast.archive.channels import station_of
from quakefast.settings.fault import Fault, Key
from quakefast.settings.model import Settings
from quakefast.settings.values import is_station

MIN_COEFFICIENTS = 64
MAX_COEFFICIENTS = 16384

_BAND = ("band_hz",)
_RATE = ("fingerprint", "rate_hz")
_WINDOW = ("fingerprint", "spectrogram_window_s")
_STEP = ("fingerprint", "spectrogram_step_s")
_LAG = ("fingerprint", "lag_s")
_SIZE = (("fingerprint", "frequencies"), ("fingerprint", "image_columns"))
_ROUNDING = 1e-9


def inconsistencies(settings: Settings) -> Iterator[Fault]:
    yield from _check(settings)
    yield from _check_download(settings)
    if any(each.start and each.end and each.start >= each.end for each in settings.clock_corrections):
        yield Fault((("clock_corrections",),), "an end is not after its start.\nGive both as the files state the time.")
    for name, override in settings.overrides.items():
        given = override.given()
        if "lag_s" in given.get("fingerprint", {}):
            yield Fault(
                (("overrides", name, *_LAG),),
                "the lag cannot differ between stations, since their fingerprints share one clock.\n"
                "Set it under the general fingerprint section.",
            )
        if "cluster" in given and not is_station(name):
            yield Fault(
                (("overrides", name, "cluster"),),
                "clusters are made from all of a station's channels together.\n"
                f"Move this under the override for {station_of(name)}.",
            )
        station = name if is_station(name) else station_of(name)
        for fault in _check(settings.for_station(name) if is_station(name) else settings.for_channel(name)):
            # A fault in which this override has no part is reported where it comes from.
            if own := [key for key in fault.keys if _gives(settings, name, key)]:
                inherited = [("overrides", station, *key) for key in fault.keys]
                keys = [("overrides", name, *key) for key in (*own, *fault.keys)]
                yield Fault((*keys, *inherited, *fault.keys), fault.text)


def _gives(settings: Settings, name: str, key: Key) -> bool:
    given = settings.overrides[name].given()
    return key[0] in given and (len(key) == 1 or key[1] in given[key[0]])


def _check(settings: Settings) -> Iterator[Fault]:
    yield from _check_grid(settings)
    yield from _check_band(settings)
    yield from _check_size(settings)
    search = settings.search
    if search.votes > search.tables:
        yield Fault(
            (("search", "votes"), ("search", "tables")),
            f"{search.votes} votes cannot come from {search.tables} tables.\nLower votes, or raise tables.",
        )
    for section, period in (((), settings), (("statistics",), settings.statistics)):
        if period.start and period.end and period.start >= period.end:
            yield Fault(
                ((*section, "end"), (*section, "start")),
                f"the end, {period.end:%Y-%m-%dT%H:%M:%S}, is not after the start, {period.start:%Y-%m-%dT%H:%M:%S}.\n"
                "The end is not included: for one whole day, give the next day as the end.",
            )


def _check_download(settings: Settings) -> Iterator[Fault]:
    service, channels = ("fdsn", "service"), ("fdsn", "channels")
    if not settings.fdsn.service:
        if settings.fdsn.channels:
            yield Fault((channels, service), "there is no service to fetch them from.\nSet fdsn.service.")
        return
    if not settings.fdsn.channels:
        yield Fault((channels, service), 'a download needs channels.\nAdd a line like channels: ["CM.PRA.*.HH?"].')
    for pattern in settings.fdsn.channels:
        if pattern.count(".") not in (1, 3) or not re.fullmatch(r"[\w*?.-]+", pattern, re.ASCII):
            yield Fault((channels,), f"a service cannot match {pattern}.\nWrite two or four codes, with * and ? only.")
    if not settings.start:
        yield Fault((("start",), service), "a download needs a start.\nAdd a line like 'start: 2019-12-24'.")
    if len(settings.waveforms) > 1 or re.search(r"[*?]", settings.waveforms[0]):
        yield Fault((("waveforms",), service), "a download goes into one folder.\nName one, with no wildcards.")


def _is_whole(ratio: float) -> bool:
    return math.isclose(ratio, round(ratio), rel_tol=_ROUNDING)


def _check_grid(settings: Settings) -> Iterator[Fault]:
    lag_s, step_s = settings.fingerprint.lag_s, settings.fingerprint.spectrogram_step_s
    rate_hz = settings.fingerprint.rate_hz
    if not _is_whole(steps := lag_s / step_s):
        whole = max(round(steps), 1)
        yield Fault(
            (_LAG, _STEP),
            f"a lag of {lag_s:g} s is {steps:g} spectrogram steps of {step_s:g} s, and has to be a whole number.\n"
            f"Set lag_s to {whole * step_s:.12g}, or spectrogram_step_s to {lag_s / whole:.12g}.",
        )
    if rate_hz and not _is_whole(samples := step_s * rate_hz):
        yield Fault(
            (_RATE, _STEP),
            f"a spectrogram step of {step_s:g} s is {samples:g} samples at {rate_hz:g} samples/s, and has to be a "
            f"whole number.\nSet rate_hz to {math.ceil(samples) / step_s:.12g}, or remove it so that it is chosen.",
        )


def _check_band(settings: Settings) -> Iterator[Fault]:
    low_hz, high_hz = settings.band_hz
    rate_hz, window_s = settings.fingerprint.rate_hz, settings.fingerprint.spectrogram_window_s
    if rate_hz and high_hz >= rate_hz / 2:
        yield Fault(
            (_BAND, _RATE),
            f"{high_hz:g} Hz is above what a rate_hz of {rate_hz:g} holds (below {rate_hz / 2:g} Hz).\n"
            "Lower the band, or remove rate_hz so that it follows the band.",
        )
    if math.floor(high_hz * window_s + _ROUNDING) <= math.ceil(low_hz * window_s - _ROUNDING):
        yield Fault(
            (_BAND, _WINDOW),
            f"{low_hz:g} to {high_hz:g} Hz holds fewer than two spectrogram frequencies, which a window of "
            f"{window_s:g} s puts {1 / window_s:.3g} Hz apart.\nWiden the band, or raise spectrogram_window_s.",
        )


def _check_size(settings: Settings) -> Iterator[Fault]:
    fingerprint = settings.fingerprint
    columns = 1 << fingerprint.image_columns.bit_length() - 1
    coefficients = fingerprint.frequencies * columns
    image = f"{fingerprint.frequencies} frequencies by {columns} columns"
    if not MIN_COEFFICIENTS <= coefficients <= MAX_COEFFICIENTS:
        yield Fault(
            _SIZE,
            f"{image} make {coefficients} coefficients, and a fingerprint has {MIN_COEFFICIENTS} to {MAX_COEFFICIENTS}."
            f"\n{'Raise' if coefficients < MIN_COEFFICIENTS else 'Lower'} frequencies or image_columns.",
        )
    elif fingerprint.top_coefficients > coefficients // 2:
        yield Fault(
            (("fingerprint", "top_coefficients"), *_SIZE),
            f"{fingerprint.top_coefficients} is more than half of the {coefficients} coefficients of {image}, so all "
            f"fingerprints would look alike.\nSet top_coefficients to {coefficients // 2} or fewer; a fifth is usual.",
        )
