"""The instances of section 5.3.4 of Pereira's thesis: the first customers, with a free fleet."""

import tightgap as tg


def first_20(problem: tg.VRPSPD) -> tg.VRPSPD:
    return _first(problem, 20)


def first_30(problem: tg.VRPSPD) -> tg.VRPSPD:
    return _first(problem, 30)


def first_40(problem: tg.VRPSPD) -> tg.VRPSPD:
    return _first(problem, 40)


def _first(problem: tg.VRPSPD, customers: int) -> tg.VRPSPD:
    kept = slice(customers + 1)
    return tg.VRPSPD(
        distance=problem.distance[kept, kept],
        delivery=problem.delivery[kept],
        pickup=problem.pickup[kept],
        capacity=problem.capacity,
    )
