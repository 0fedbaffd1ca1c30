"""Read quantities, ranges and tolerances as people type them."""

from __future__ import annotations

import re
from decimal import Decimal

from rfexposure import caps
from rfexposure.diagnostics import Problem
from rfexposure.units.symbols import UNITS, Unit, alternatives, find_unit, plain_symbols

DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−﹣－", "-"))

_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = rf"(?:[-+] ?)?{_UNSIGNED}"
_UNIT = r"(?:%|[^\W\d][\w^]*(?: ?/ ?[^\W\d][\w^]*)?)"
_QUANTITY = re.compile(rf"({_NUMBER}) ?({_UNIT})?")
_RANGE = re.compile(rf"({_NUMBER}) ?({_UNIT})?? ?(?:-|~|〜|\.\.|to) ?({_UNSIGNED}) ?({_UNIT})?")
_SIDE = rf" ?{_UNSIGNED} ?(?:{_UNIT})? ?"
_SPREAD = rf"± ?{_UNSIGNED}|\+{_SIDE}/? ?- ?{_UNSIGNED}|-{_SIDE}/ ?\+ ?{_UNSIGNED}"
_TOLERANCE = rf"({_SPREAD}|\+? ?{_UNSIGNED}) ?({_UNIT})?"
_WITH_TOLERANCE = rf"({_NUMBER}) ?({_UNIT})? ?({_SPREAD}) ?({_UNIT})?"
_UPPER = rf"(?:^|[±+]) ?({_UNSIGNED})"
_TIMES_TEN = r"(?<=\d) ?[x×*·] ?10(?: ?\^ ?([-+]?\d+)|([-+]\d+)|([⁻⁺]?[⁰¹²³⁴-⁹]+))"


def with_plain_exponents(text: str) -> str:
    """Rewrite powers of ten as reports print them, raised or not: "7.82 x 10-7" becomes "7.82e-7"."""
    plain = re.sub(_TIMES_TEN, lambda m: f"e{m[1] or m[2] or plain_symbols(m[3])}", text.translate(DASHES))
    return plain.translate(DASHES)


def last_digit(number: str) -> float:
    """Return what one unit in the last place of a printed number is worth."""
    mantissa, _, exponent = number.lower().partition("e")
    return float(f"1e{int(exponent or 0) - len(mantissa.partition('.')[2])}")


def split_quantity(text: str) -> tuple[str, str] | None:
    """Split text into its number and its unit's symbol, which may be empty. Text of any other shape gives None."""
    match = _QUANTITY.fullmatch(_cleaned(text))
    return (match[1].replace(" ", ""), match[2] or "") if match else None


def _cleaned(text: str) -> str:
    if len(text) > caps.QUANTITY_LENGTH:
        raise Problem("too-long", f"the value is over the limit of {caps.QUANTITY_LENGTH} characters", "shorten it")
    if "10" in text and any(sign in text for sign in "x×*·"):
        text = with_plain_exponents(text)
    if not text.isascii() and re.search(r"\d[⁰¹²³⁴-⁻½¼¾]", text):
        raise Problem("bad-number", f'"{text}" has a raised digit or a fraction', "write decimals, or 1.5e3")
    cleaned = " ".join(plain_symbols(text).translate(DASHES).split()).replace("+/-", "±").replace("+-", "±")
    if re.search(r"\d, ?\d", cleaned):
        message = f'the comma in "{text}" could mark decimals or thousands'
        raise Problem("ambiguous-number", message, "use a point for decimals and nothing for thousands: 1.5 or 1500")
    return cleaned


def to_si(number: str, unit: Unit) -> float:
    """Convert a typed number in a unit to SI, and refuse sizes that no float could carry through a formula."""
    exponent = number.lower().partition("e")[2]
    if len(exponent) < 8:
        value = Decimal(number.replace(" ", ""))
        size = abs(value) / unit.decibels if unit.decibels else abs(value.adjusted())
        if size <= caps.DECIMAL_EXPONENT:
            return unit.exactly(value)
    message = f"{number} is out of bounds: the exponent limit is 1e±{caps.DECIMAL_EXPONENT}"
    raise Problem("bad-number", message, "check the number and its unit")


def _examples(number: str, expected: Unit) -> str:
    """Suggest units for a bare number. A power is offered in dBm first, since in mW it would be understated."""
    symbols = [expected.symbol]
    if expected.accepts(UNITS["dBm"]):
        symbols.insert(0, "dBm")
    return " or ".join(f'"{number} {symbol}"' for symbol in dict.fromkeys(symbols))


def _unit_of(symbol: str | None, expected: Unit, text: str) -> Unit:
    if not symbol:
        if expected.family == "count":
            return expected
        remedy = f"write it in quotes with its unit, such as {_examples(text, expected)} ({alternatives(expected)})"
        if expected.family == "share":  # 0.5 more likely means 50 % than 0.5 %
            remedy = 'write it as a percentage in quotes: a half is "50 %"'
        raise Problem("missing-unit", f'"{text}" has no unit', remedy)
    unit = find_unit(symbol)
    if not expected.accepts(unit):
        if unit.dimension == expected.dimension:
            message = f'"{text}" cannot be stated in {unit.symbol}'
        else:
            wanted = f"a value in {expected.symbol}" if expected.family else expected.dimension
            message = f'"{text}" is {f"in {unit.symbol}" if unit.family else unit.dimension}, but {wanted} is needed'
        raise Problem("wrong-dimension", message, f"use one of: {alternatives(expected)}")
    return unit


def _unreadable(text: str, example: str) -> Problem:
    return Problem("bad-quantity", f'cannot read "{text}"', f'write a finite number and a unit, such as "{example}"')


def read_quantity(text: str, expected: Unit) -> float:
    """Read the SI value of text such as "16 dBm", in any unit that `expected` accepts."""
    match = _QUANTITY.fullmatch(_cleaned(text))
    if not match:
        raise _unreadable(text, "20" if expected.family == "count" else f"20 {expected.symbol}")
    return to_si(match[1], _unit_of(match[2], expected, text))


def read_range(text: str, expected: Unit) -> tuple[float, float]:
    """Read both ends of "2402-2480 MHz" or "900 MHz to 2.4 GHz". A single value is both ends."""
    match = _RANGE.fullmatch(_cleaned(text))
    if not match:
        value = read_quantity(text, expected)
        return value, value
    high = to_si(match[3], _unit_of(match[4], expected, text))
    low = to_si(match[1], _unit_of(match[2] or match[4], expected, text))
    if low > high:
        raise Problem("reversed-range", f'"{text}" runs from high to low', "put the lower end first")
    return low, high


def _upper_factor(spread: str, symbol: str | None, text: str) -> float:
    unit = find_unit(symbol) if symbol else None
    if unit is None or not (unit.decibels or unit.family == "share") or unit.family == "gain":
        code = "wrong-dimension" if unit else "missing-unit"
        raise Problem(code, f'the tolerance in "{text}" is not in dB or %', 'write "2 dB", "+1/-2 dB" or "10 %"')
    if any(find_unit(other).decibels != unit.decibels for other in re.findall(r"%|dB\w*", spread, re.IGNORECASE)):
        raise Problem("bad-quantity", f'the tolerance in "{text}" mixes units', "state both sides in dB or both in %")
    upper = re.findall(_UPPER, spread)[0]
    return to_si(upper, UNITS["dB"]) if unit.decibels else 1 + to_si(upper, unit)


def read_tolerance(text: str) -> float:
    """Read the factor by which "2 dB", "+1/-2 dB" or "10 %" may raise a power."""
    match = re.fullmatch(_TOLERANCE, _cleaned(text))
    if not match:
        raise Problem("bad-quantity", f'cannot read "{text}" as a tolerance', 'write "2 dB", "+1/-2 dB" or "10 %"')
    return _upper_factor(match[1], match[2], text)


def read_with_tolerance(text: str, expected: Unit) -> tuple[float, float | None]:
    """Read the value of "14 ± 2 dBm", "14 dBm +1/-2 dB" or "25 mW ± 10 %", and the factor of its upper tolerance."""
    match = re.fullmatch(_WITH_TOLERANCE, _cleaned(text))
    if not match:
        return read_quantity(text, expected), None
    number, symbol, spread, spread_symbol = match.groups()
    unit = _unit_of(symbol or spread_symbol, expected, text)
    value = to_si(number, unit)
    spread_unit = find_unit(spread_symbol) if spread_symbol else None
    if spread_unit and not spread_unit.decibels and expected.accepts(spread_unit) and value > 0:
        return value, 1 + to_si(re.findall(_UPPER, spread)[0], spread_unit) / value
    if spread_unit and spread_unit.decibels and not spread_unit.family and not unit.decibels:
        raise Problem("wrong-dimension", f'the tolerance in "{text}" is not in dB or %', 'write "25 mW ± 1 dB"')
    return value, _upper_factor(spread, spread_symbol, text)
