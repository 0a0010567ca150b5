"""Numbers as people write them: 2.4e9, 2.4 GHz or 2400 MHz."""

import math
import re
from decimal import Decimal

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(.*)", re.IGNORECASE)
_HERTZ_EXPONENTS = {
    prefix + unit: exponent
    for prefix, exponent in {"": 0, "k": 3, "m": 6, "g": 9}.items()
    for unit in ("", "hz", "s/s", "sa/s", "sps")
}
_TIME_EXPONENTS = {"": 0, "s": 0, "ms": -3, "us": -6, "ns": -9, "sec": 0}
_RESPELT = str.maketrans("\N{MICRO SIGN}\u03bc\N{MINUS SIGN}\N{EN DASH}", "uu--", "_")
_LONGEST = 60


def parse_hertz(value: object) -> float:
    """Read a frequency or a sample rate. `m` is mega in any case: nobody means millihertz."""
    return _parse(value, _HERTZ_EXPONENTS, "2.4e9, 2.4 GHz or 30.72 MS/s")


def parse_seconds(value: object) -> float:
    return _parse(value, _TIME_EXPONENTS, "0.102 or 102 ms")


def _parse(value: object, exponents: dict[str, int], example: str) -> float:
    text = str(value).strip()
    match = _NUMBER.fullmatch(text.translate(_RESPELT)) if len(text) <= _LONGEST else None
    if match and (unit := match[2].lower()) in exponents:
        number = float(Decimal(match[1]).scaleb(exponents[unit]))
        if math.isfinite(number):
            return number
    cause = "is not a number with a known unit"
    if re.match(r"[-+]?\d+,\d", text):
        cause = "has a comma, which could mark decimals or thousands"
    raise ValueError(f"'{text[:_LONGEST]}' {cause}. Write it like {example}")
