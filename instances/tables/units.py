"""The units that headers state, as in `Demand (t)`, `service_min` or `distance_km`."""

import re
import unicodedata
from typing import Literal, NamedTuple

Dimension = Literal["time", "length", "weight", "volume", "speed"]


class Unit(NamedTuple):
    name: str
    dimension: Dimension
    #: In minutes, kilometres, kilograms, cubic metres, or kilometres an hour.
    size: float


MINUTES, KILOMETRES = Unit("minutes", "time", 1), Unit("km", "length", 1)
HOURS, METRES = Unit("hours", "time", 60), Unit("metres", "length", 1e-3)
KMH = Unit("km/h", "speed", 1)
#: 830 for half past eight.
HHMM = Unit("hhmm", "time", 1)

_SPELLINGS = {
    Unit("seconds", "time", 1 / 60): "s sec secs second seconds seg segundos secondes sekunden sek",
    MINUTES: "m min mins minute minutes minutos minuten",
    HOURS: "h hr hrs hours horas heures stunden std",
    Unit("days", "time", 1440): "days dias jours tage",
    HHMM: "hhmm",
    METRES: "m meter meters metre metres metros",
    KILOMETRES: "km kms kilometer kilometers kilometre kilometres kilometros quilometros",
    Unit("miles", "length", 1.609344): "mi mile miles millas milhas",
    Unit("grams", "weight", 1e-3): "g grams",
    Unit("kg", "weight", 1): "kg kgs kilo kilos kilogram kilograms kilogramm",
    Unit("tonnes", "weight", 1e3): "t tn ton tons tonne tonnes tonnen tonelada toneladas",
    Unit("pounds", "weight", 0.45359237): "lb lbs pounds",
    Unit("litres", "volume", 1e-3): "l lt ltr litre litres liter liters litros",
    Unit("m3", "volume", 1): "m3 cbm",
    Unit("cubic feet", "volume", 0.028316846592): "ft3 cuft cubicfeet",
    KMH: "kmh kph kmph kmhr",
    Unit("mph", "speed", 1.609344): "mph",
    Unit("m/s", "speed", 3.6): "ms mps",
}
_UNITS = {
    (word, unit.dimension): unit for unit, each in _SPELLINGS.items() for word in each.split()
}


def words_of(text: str) -> list[str]:
    """The words of a header, whether spaces, signs or capitals part them."""
    plain = unicodedata.normalize("NFKD", text[:200].replace("ß", "ss"))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    plain = re.sub(r"(?i)(km|\bm)(?:/|[ _]per[ _])(h|s)[a-z]*", r"\1\2", plain)
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*(?![a-z])|\d+", plain)]


def unit_named(word: str, dimension: Dimension) -> Unit | None:
    return _UNITS.get(("".join(words_of(word)), dimension))


def unit_in(header: str, dimension: Dimension) -> Unit | None:
    """The last unit in a header. A first word such as the `min` of `min_time` is none."""
    words = words_of(header)
    if len(words) > 1 and (len(words[0]) == 1 or words[0] == "min"):
        words = words[1:]
    return next(filter(None, (_UNITS.get((word, dimension)) for word in words[::-1])), None)


def known_units(dimension: Dimension) -> list[str]:
    return [unit.name for unit in _SPELLINGS if unit.dimension == dimension]
