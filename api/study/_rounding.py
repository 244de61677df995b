"""How the report writes its numbers. runs.csv keeps them in full."""

import math


def count(value: float) -> str:
    return f"{value:,.0f}"


def amount(value: float) -> str:
    """An objective: five digits or more, and two decimals where published values have them."""
    if 100 <= abs(value) < 100_000 and not float(value).is_integer():
        return f"{value:,.2f}"
    return _significant(value, 1 if float(value).is_integer() else 5)


def three_digits(value: float) -> str:
    return _significant(value, 3)


def percent(share: float) -> str:
    size = abs(100 * share)
    if size < 0.0005:
        return "0%"
    return f"{share:,.{3 if size < 0.1 else 2 if size < 10 else 1}%}"


def probability(value: float) -> str:
    return f"{value:.2g}"


def _significant(value: float, digits: int) -> str:
    """With so many significant digits, but with all of those before the decimal point."""
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{max(digits, 5)}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
