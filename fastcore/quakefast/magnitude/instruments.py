"""An ObsPy inventory in, the response of a channel at a time out."""

import re
import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.channels import channel_id
from quakefast.magnitude.wood_anderson import Floats

_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_DERIVATIVES = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2}
_GRAVITY = 9.80665
_FOREVER_NS = 2**63
# Stages whose product is further than this factor from the stated sensitivity contradict it.
_AGREEMENT = 1.25


@dataclass(frozen=True, eq=False)
class Response:
    """`gain` is in counts for a metre, or a metre a second and so on, times what the `stages` give if there are any."""

    gain: float
    derivative: int
    stages: Any = None

    def __call__(self, frequencies_hz: Floats) -> NDArray[np.complex128]:
        shape = 1 if self.stages is None else _evaluated(self.stages, frequencies_hz)
        return np.asarray(self.gain * shape * (2j * np.pi * frequencies_hz) ** self.derivative, np.complex128)


class Instruments:
    """`faults` says, by channel, why a response that the inventory has cannot be used."""

    def __init__(self, inventory: Any) -> None:
        self._epochs: dict[str, list[tuple[int, int, Any]]] = defaultdict(list)
        self._made: dict[int, Response | None] = {}
        self.faults: dict[str, str] = {}
        for network in inventory:
            for station in network:
                for channel in station:
                    if (given := channel.response) and (given.response_stages or given.instrument_sensitivity):
                        start_ns = channel.start_date.ns if channel.start_date else -_FOREVER_NS
                        end_ns = channel.end_date.ns if channel.end_date else _FOREVER_NS
                        name = channel_id(network.code, station.code, channel.location_code, channel.code)
                        self._epochs[name].append((start_ns, end_ns, given))

    def __contains__(self, channel: str) -> bool:
        return channel in self._epochs

    def at(self, channel: str, time_ns: int) -> Response | None:
        """Of epochs that overlap, as when the old one was never closed, take the one that began last."""
        epochs = [each for each in self._epochs.get(channel, ()) if each[0] <= time_ns < each[1]]
        if not epochs:
            return None
        given = max(epochs, key=lambda each: each[0])[2]
        if id(given) not in self._made:
            try:
                self._made[id(given)] = _response(given)
            except ValueError as error:
                self._made[id(given)], self.faults[channel] = None, str(error)
        return self._made[id(given)]


def _response(given: Any) -> Response:
    stages, stated = given.response_stages, given.instrument_sensitivity
    if not any(hasattr(stage, "poles") or hasattr(stage, "response_list_elements") for stage in stages):
        if not (stated and stated.value and np.isfinite(stated.value)):
            raise ValueError("it has no sensitivity")
        metres, derivative = _unit(stated.input_units)
        return Response(stated.value / metres, derivative)
    metres, derivative = _unit(stages[0].input_units or (stated and stated.input_units))
    # ObsPy rescales some units by itself, and refuses others.
    stages[0].input_units = ("M", "M/S", "M/S**2")[derivative]
    response = Response(1 / metres, derivative, given)
    at_hz = np.array([(stated and stated.frequency) or 1.0])
    try:
        gain = abs(response(at_hz)[0])
    except Exception as error:  # ObsPy raises whatever a faulty stage happens to cause.
        raise ValueError(f"ObsPy cannot evaluate it ({error})") from None
    if not 0 < gain < np.inf:
        raise ValueError("its stages give no gain")
    if stated and stated.value and stated.frequency:
        metres, derivative = _unit(stated.input_units)
        ratio = gain / abs(Response(stated.value / metres, derivative)(at_hz)[0])
        if not 1 / _AGREEMENT < ratio < _AGREEMENT:
            raise ValueError(f"its stages give {ratio:.3g} times its stated sensitivity")
    return response


def _evaluated(stages: Any, frequencies_hz: Floats) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return stages.get_evalresp_response_for_frequencies(
            frequencies_hz, output="DEF", hide_sensitivity_mismatch_warning=True
        )


def _unit(name: str | None) -> tuple[float, int]:
    """Return the metres in the unit, and how often it is divided by a second."""
    text = re.sub(r"[ ()^*]", "", (name or "").upper()).replace("SEC", "S").replace("²", "2")
    if text == "G":
        return _GRAVITY, 2
    length, slash, rest = text.partition("/")
    if length not in _METRES or slash + rest not in _DERIVATIVES:
        raise ValueError(f"its input unit, {name!r}, is not one of ground motion")
    return _METRES[length], _DERIVATIVES[slash + rest]
