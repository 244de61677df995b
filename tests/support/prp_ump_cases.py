"""Tiny fields, and their optima by trying every schedule."""

import itertools
import math
from functools import cache

from hypothesis import strategies as st

import tightgap as tg

NUMBERS = (
    st.integers(1, 9),
    st.sampled_from([0, 1, 1, 2]),
    st.integers(0, 900).map(lambda n: n / 97),
)


@st.composite
def fields(draw, wells=(0, 5), days=(1, 3)):
    nodes, number = draw(st.integers(*wells)) + 1, draw(st.sampled_from(NUMBERS))

    def by_well(values):
        return [0] + [draw(values) for _ in range(nodes - 1)]

    if draw(st.booleans()):
        places = {"travel": [[draw(number) for _ in range(nodes)] for _ in range(nodes)]}
    else:
        places = {"coordinates": [[draw(number), draw(number)] for _ in range(nodes)]}
    barrel = draw(st.sampled_from([1, 1, 1e-7, 1e7]))
    return tg.WellRouting(
        days=draw(st.integers(*days)),
        units=draw(st.sampled_from([1, 1, 2, 2, 0])),
        shift=draw(number) + draw(number) + draw(st.sampled_from([0, 3, 12])),
        oil=by_well(draw(st.sampled_from(NUMBERS)).map(lambda x: x * barrel)),
        service=by_well(number.map(lambda x: x / 2)),
        refill=by_well(st.integers(0, 3)),
        allow_idle=draw(st.sampled_from([True, True, False])),
        **places,
    )


def possible_days(field):
    """The sets of wells that the units can swab in one day."""
    wells, travel = range(1, field.size + 1), field.travel
    routes = {
        frozenset(order)
        for size in wells
        for order in itertools.permutations(wells, size)
        if math.fsum(travel[i, j] + field.service[j] for i, j in itertools.pairwise((0, *order, 0)))
        <= field.shift * (1 + 1e-9)
    }
    days = {frozenset()}
    for _ in range(field.units):
        longer = {day | route for day in days for route in routes if not day & route}
        days = longer | days if field.allow_idle else longer
    return days


def optimum(field):
    """None if there is no schedule."""
    days = possible_days(field)

    @cache
    def best(left, waits):
        options = [0.0] * (left == 0)
        for day in days if left else ():
            if not any(waits[well] for well in day):
                after = tuple(
                    field.refill[i] if i in day else max(0, w - 1) for i, w in enumerate(waits)
                )
                options.append(sum(field.oil[well] for well in day) + best(left - 1, after))
        return max(options, default=-math.inf)

    value = best(field.days, (0,) * (field.size + 1))
    return value if value > -math.inf else None
