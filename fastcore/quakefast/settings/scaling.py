"""A band in, the defaults of the settings that are lengths of time out.

The usual lengths suit local earthquakes seen at 2 to 12 Hz. A source that is seen at ten times the frequency lasts
about a tenth as long, and is recorded from a tenth of the distance, so the same method serves with every length
divided by ten.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

_USUAL_CENTRE_HZ = math.sqrt(2 * 12)
# Bands centred here are chosen for local earthquakes, to suit the noise or the sensors, and say nothing of the source.
_LOCAL_HZ = 1.0, 20.0
# Round factors give round lengths, and let a band be adjusted a little without changing them.
_SCALES = [float(f"{digit}e{power}") for power in range(-4, 3) for digit in (1, 2, 5)]
_MICROSECOND = Fraction(1, 1_000_000)


def time_scale(band_hz: Sequence[float]) -> float:
    """Return the factor for lengths of time that suit 2 to 12 Hz. It is 1 for a band centred within 1 to 20 Hz."""
    centre_hz = math.sqrt(band_hz[0] * band_hz[1])
    if _LOCAL_HZ[0] <= centre_hz <= _LOCAL_HZ[1]:
        return 1.0
    return min(_SCALES, key=lambda scale: abs(math.log(scale * centre_hz / _USUAL_CENTRE_HZ)))


def scaled(seconds: float, scale: float) -> float:
    """Multiply as on paper: a tenth of 0.12 s is 0.012 s to the last digit."""
    return float(_exact(seconds) * _exact(scale))


def fitting_step_s(wanted_s: float, lag_s: float | None, rates_hz: Iterable[float]) -> float:
    """Return the step nearest to the wanted one that is whole samples at each rate, and that divides a given lag."""
    unit = _common_multiple([_MICROSECOND, *(1 / _exact(rate_hz) for rate_hz in rates_hz)])
    if lag_s is None:
        return _nearest_multiple(wanted_s, unit)
    units = _exact(lag_s) / unit
    if units.denominator > 1:
        return lag_s / max(round(lag_s / wanted_s), 1)
    count = units.numerator
    divisors = [each for low in range(1, math.isqrt(count) + 1) if not count % low for each in (low, count // low)]
    return min((float(each * unit) for each in divisors), key=lambda step_s: abs(math.log(step_s / wanted_s)))


def fitting_lag_s(wanted_s: float, steps_s: Iterable[float]) -> float:
    """Return the lag nearest to the wanted one that is a whole number of each step."""
    return _nearest_multiple(wanted_s, _common_multiple([_exact(step_s) for step_s in steps_s]))


def _exact(value: float) -> Fraction:
    return Fraction(value).limit_denominator(10**8) or Fraction(value)


def _common_multiple(values: Sequence[Fraction]) -> Fraction:
    return Fraction(math.lcm(*(each.numerator for each in values)), math.gcd(*(each.denominator for each in values)))


def _nearest_multiple(wanted: float, unit: Fraction) -> float:
    multiple = float(max(round(wanted / unit), 1) * unit)
    # Values that share no reasonable multiple are for the checks of consistency to explain.
    return multiple if multiple <= max(100 * wanted, 10) and multiple <= 86_400 else wanted
