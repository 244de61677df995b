"""The optimum of a tiny fcnd, dispatch or snd instance in exact rational arithmetic."""

import math
from fractions import Fraction

from design_cases import as_network


def exact(number):
    """The decimal that the number prints as, so that 0.1 + 0.2 is 0.3."""
    return Fraction(repr(float(number)))


def optimum(problem):
    """Branch-and-bound on the vehicles, over every simple path. None if there is no solution."""
    _, arcs, goods = as_network(problem)
    goods = [(o, d, exact(q), own) for o, d, q, own in goods if q and o != d]
    paths = [
        (k, path, quantity * sum(exact(own[arc]) for arc in path))
        for k, (origin, end, quantity, own) in enumerate(goods)
        for path in _simple_paths(arcs, origin, end, {origin})
    ]
    used = sorted({arc for _, path, _ in paths for arc in path})
    total = sum(quantity for _, _, quantity, _ in goods)
    room = {arc: total if arcs[arc][3] == math.inf else exact(arcs[arc][3]) for arc in used}
    fixed = {arc: exact(arcs[arc][2]) for arc in used}
    best = math.inf

    def transport(vehicles):
        limited = [arc for arc in used if vehicles[arc] * room[arc] < total]
        rows = [[goods[k][2] * (arc in path) for k, path, _ in paths] for arc in limited]
        rows += [[int(k == own) for own, _, _ in paths] for k in range(len(goods))]
        limits = [vehicles[arc] * room[arc] for arc in limited] + [1] * len(goods)
        return _simplex([cost for *_, cost in paths], rows, limits, len(limited))

    def branch(fewest, most):
        nonlocal best
        cost, shares = transport(most)
        if cost + sum(fixed[arc] * fewest[arc] for arc in used) >= best:
            return
        needed = dict.fromkeys(used, 0)
        for (k, path, _), share in zip(paths, shares, strict=True):
            for arc in path:
                needed[arc] += share * goods[k][2] / (room[arc] or 1)
        needed = {arc: math.ceil(amount) for arc, amount in needed.items()}
        best = min(best, cost + sum(fixed[arc] * needed[arc] for arc in used))
        if open_ended := [arc for arc in used if fixed[arc] and needed[arc] > fewest[arc]]:
            arc = max(open_ended, key=fixed.get)
            branch(fewest, most | {arc: needed[arc] - 1})
            branch(fewest | {arc: needed[arc]}, most)

    branch(dict.fromkeys(used, 0), {arc: arcs[arc][4] + (problem.kind == "snd") for arc in used})
    return None if best == math.inf else best


def _simple_paths(arcs, node, end, seen):
    if node == end:
        yield ()
        return
    for index, (tail, head, *_) in enumerate(arcs):
        if tail == node and head not in seen:
            yield from ((index, *rest) for rest in _simple_paths(arcs, head, end, seen | {head}))


def _simplex(costs, rows, limits, inequalities):
    """Bland's rule. The first rows are at most their limits, and the others equal to them."""
    count, height = len(costs), len(rows)
    table = [
        [*map(Fraction, row), *(int(i == j) for j in range(height)), Fraction(limit)]
        for i, (row, limit) in enumerate(zip(rows, limits, strict=True))
    ]
    artificial = Fraction(10**80)
    prices = [*costs, *[0] * inequalities, *[artificial] * (height - inequalities), 0]
    reduced = [
        price - artificial * sum(row[j] for row in table[inequalities:])
        for j, price in enumerate(prices)
    ]
    basis = list(range(count, count + height))
    while (column := next((j for j, d in enumerate(reduced[:-1]) if d < 0), None)) is not None:
        ratios = [(r[-1] / r[column], basis[i], i) for i, r in enumerate(table) if r[column] > 0]
        leaving = min(ratios)[2]
        pivot = table[leaving]
        pivot[:] = [Fraction(entry) / pivot[column] for entry in pivot]
        for row in (*table, reduced):
            if row is not pivot and (factor := row[column]):
                row[:] = [a - factor * b if b else a for a, b in zip(row, pivot, strict=True)]
        basis[leaving] = column
    values = dict(zip(basis, (row[-1] for row in table), strict=True))
    if any(value for column, value in values.items() if column >= count + inequalities):
        return math.inf, None
    return -reduced[-1], [values.get(column, 0) for column in range(count)]
