"""Numbers in text files, with errors that name the line."""

import math
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.errors import InputError


class Line(NamedTuple):
    number: int
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def numbers(self, no_road: bool = False) -> list[float]:
        """The words as finite numbers. With `no_road`, the word inf is taken too."""
        values = []
        for word in self.words:
            try:
                value = math.nan if "_" in word else float(word)
            except ValueError:
                value = math.nan
            if not (math.isfinite(value) or (no_road and word.lower() == "inf")):
                raise self.error(f"{word[:40]!r} is not a number")
            values.append(value)
        return values

    def amounts(self, count: int, most: int | None, names: str) -> list[float]:
        """The first `count` of at most so many words, as numbers that are not negative."""
        if not count <= len(self.words) <= (most or len(self.words)):
            raise self.error(f"expected `{names}`, but there are {len(self.words)} values")
        values = Line(self.number, self.words[:count]).numbers()
        if min(values) < 0:
            raise self.error(f"{min(values):g} must not be negative")
        return values

    def whole(self, value: float, low: int = 0, high: float = math.inf) -> int:
        if not (value.is_integer() and low <= value <= high):
            span = f"at least {low}" if high == math.inf else f"from {low} to {high}"
            raise self.error(f"{value:g} must be a whole number, {span}")
        return int(value)


def all_numbers(text: str) -> Floats:
    """The numbers of a file in which line breaks mean nothing."""
    return np.array([value for line in numbered_lines(text) for value in line.numbers()], float)


def numbered_lines(text: str) -> list[Line]:
    """The lines that hold something, without `#` comments."""
    lines = enumerate(text.split("\n"), start=1)
    return [Line(at, words) for at, line in lines if (words := line.partition("#")[0].split())]
