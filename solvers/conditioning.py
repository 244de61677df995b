"""Rewriting a program so that a solver's tolerances mean what they should.

Solvers take a row for met within some 1e-7, and so go wrong when its entries are all tiny, or when
it holds 1 beside a million. `conditioned` keeps the solutions and evens out the sizes. `relaxed`
then removes the entries that are still too small to be seen, and widens their rows to make up for
it. That loses no solution, so a bound on the relaxation is a bound on the program.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.tolerances import ROUNDING
from tightgap.solvers.program import Program

#: A row's largest entry may lie in this range as it is. Any other row is scaled to 1.
_ORDINARY = (1 / 16, 4096.0)
#: With an entry below this share of its row's largest, a program is wide. HiGHS's presolve has
#: been seen to cut off optima from 1e-5 on.
WIDE = 2e-4
#: An entry that can move its row by less than this share of the largest is too small to be seen.
_UNSEEN = 2e-5
#: A continuous column is rescaled, or its bounds tightened, only by a factor beyond this.
_WORTH_SCALING = 256.0


class Conditioned(NamedTuple):
    program: Program
    #: By column: the original's value is this program's times it.
    scale: Floats


def conditioned(program: Program) -> Conditioned | None:
    """An equivalent program with rows and columns of ordinary size. None if plainly infeasible."""
    if (program.lower > program.upper).any():
        return None
    largest = largest_by_row(program)
    is_ordinary = (largest >= _ORDINARY[0]) & (largest <= _ORDINARY[1])
    if is_ordinary.all() and not is_wide(program) and (program.lower < program.upper).all():
        return Conditioned(program, np.ones(len(program.cost)))
    if (tight := propagated(program)) is None:
        return None
    program = _with_least_big_m(without_constants(_with_bounds_of(program, tight)))
    scale = _column_scales(program)
    program = replace(
        program.with_entries(program.matrix.data * scale[program.matrix.indices]),
        cost=program.cost * scale,
        lower=program.lower / scale,
        upper=program.upper / scale,
    )
    return Conditioned(with_rows_scaled(program), scale)


def is_wide(program: Program) -> bool:
    """Whether some row has an entry, or a limit, that is tiny beside its largest entry."""
    small = WIDE * largest_by_row(program)
    has_small_entry = (np.abs(program.matrix.data) < small[program.entry_rows]).any()
    return bool(has_small_entry or _has_limit_below(program, small).any())


def _has_limit_below(program: Program, small: Floats) -> Flags:
    sizes = np.abs([program.row_lower, program.row_upper])
    return np.asarray(((sizes > ROUNDING * small / WIDE) & (sizes < small)).any(axis=0))


def largest_by_row(program: Program) -> Floats:
    starts = program.matrix.indptr
    largest, filled = np.zeros(len(starts) - 1), np.flatnonzero(np.diff(starts))
    largest[filled] = np.maximum.reduceat(np.abs(program.matrix.data), starts[filled])
    return largest


def with_rows_scaled(program: Program) -> Program:
    largest = largest_by_row(program)
    is_odd = (largest > 0) & ((largest < _ORDINARY[0]) | (largest > _ORDINARY[1]))
    divisor = _power_of_two(np.where(is_odd, largest, 1.0))
    return replace(
        program.with_entries(program.matrix.data / divisor[program.entry_rows]),
        row_lower=program.row_lower / divisor,
        row_upper=program.row_upper / divisor,
    )


def relaxed(program: Program) -> Program:
    """Without the entries that a solver could not see, and with room in their rows for them."""
    rows, values = program.entry_rows, program.matrix.data
    least, most = _entry_ranges(program)
    limit = _UNSEEN * largest_by_row(program)
    unseen = (np.abs(values) < limit[rows]) & (most - least < 100 * limit[rows])
    count = len(limit)
    # The room is itself made large enough to be seen.
    room = np.where(
        (np.bincount(rows[unseen], minlength=count) > 0) | _has_limit_below(program, limit),
        limit,
        0.0,
    )
    return replace(
        program.with_entries(np.where(unseen, 0.0, values)),
        row_lower=program.row_lower - np.bincount(rows[unseen], most[unseen], count) - room,
        row_upper=program.row_upper - np.bincount(rows[unseen], least[unseen], count) + room,
    )


def propagated(program: Program, rounds: int = 8) -> Program | None:
    """With the bounds that single rows imply, rounding allowed for. None if a row cannot hold."""
    rows, columns = program.entry_rows, program.matrix.indices
    for _ in range(rounds):
        lower, upper = program.lower.copy(), program.upper.copy()
        least, most = _entry_ranges(program)
        for sign, terms, limit in ((1, least, program.row_upper), (-1, -most, -program.row_lower)):
            room = _room_for_each(rows, terms, limit)
            if room is None:
                return None
            values = sign * program.matrix.data
            rises = values > 0
            np.minimum.at(upper, columns[rises], room[rises] / values[rises])
            np.maximum.at(lower, columns[~rises], room[~rises] / values[~rises])
        lower = np.where(program.integer, np.ceil(lower - 1e-9), lower) + 0.0
        upper = np.where(program.integer, np.floor(upper + 1e-9), upper) + 0.0
        if (lower > upper).any():
            return None
        has_shrunk = upper - lower < 0.5 * (program.upper - program.lower)
        program = replace(program, lower=lower, upper=upper)
        if not has_shrunk.any():
            break
    return program


def _room_for_each(rows: Ints, terms: Floats, limit: Floats) -> Floats | None:
    """By entry, the most that it can be while the others of its row are at their least `terms`."""
    count, is_endless = len(limit), terms == -np.inf
    finite = np.where(is_endless, 0.0, terms)
    margin = ROUNDING * (np.bincount(rows, np.abs(finite), count) + np.abs(limit))
    slack = limit + margin - np.bincount(rows, finite, count)
    endless = np.bincount(rows, is_endless, count)
    if ((slack < 0) & (endless == 0)).any():
        return None
    return np.where(endless[rows] > is_endless, np.inf, slack[rows] + finite)


def _entry_ranges(program: Program) -> tuple[Floats, Floats]:
    """By entry, the least and the most that it adds to its row."""
    values, columns = program.matrix.data, program.matrix.indices
    ends = values * program.lower[columns], values * program.upper[columns]
    return np.minimum(*ends), np.maximum(*ends)


def _with_bounds_of(program: Program, tight: Program) -> Program:
    """A continuous column's new bounds are kept loose, so that its rows still decide its value."""
    reach = np.maximum(np.abs(tight.lower), np.abs(tight.upper))
    was = np.maximum(np.abs(program.lower), np.abs(program.upper))
    loose = np.where(_WORTH_SCALING * reach < was, 2 * reach, np.inf)
    return replace(
        program,
        lower=np.where(program.integer, tight.lower, np.maximum(program.lower, -loose)) + 0.0,
        upper=np.where(program.integer, tight.upper, np.minimum(program.upper, loose)),
    )


def without_constants(program: Program) -> Program:
    """Fixed columns move into the limits and the offset. Rows that cannot fail are dropped."""
    is_fixed = program.lower == program.upper
    fixed = np.where(is_fixed, program.lower, 0.0)
    constant = program.matrix @ fixed
    # What is left of a limit may be nothing but the rounding of the subtraction.
    noise = 4 * np.finfo(float).eps * (abs(program.matrix) @ np.abs(fixed))
    program = replace(
        program.with_entries(program.matrix.data * ~is_fixed[program.matrix.indices]),
        cost=program.cost * ~is_fixed,
        offset=program.offset + float(program.cost @ fixed),
        row_lower=program.row_lower - constant - noise,
        row_upper=program.row_upper - constant + noise,
    )
    rows, count = program.entry_rows, len(constant)
    least, most = (np.bincount(rows, ends, count) for ends in _entry_ranges(program))
    can_fail = (least < program.row_lower) | (most > program.row_upper)
    return program.with_rows(can_fail & (np.diff(program.matrix.indptr) > 0))


def _with_least_big_m(program: Program) -> Program:
    """In a row with one limit, a binary's entry need be no larger than the row can be violated."""
    rows, columns, count = program.entry_rows, program.matrix.indices, len(program.row_lower)
    sign = np.where(program.row_lower == -np.inf, 1.0, -1.0)
    is_one_sided = np.isinf(program.row_lower) | np.isinf(program.row_upper)
    limit = np.where(sign > 0, program.row_upper, -program.row_lower)
    least, most = _entry_ranges(program)
    values, terms = sign[rows] * program.matrix.data, np.where(sign[rows] > 0, most, -least)
    noise = 4 * np.finfo(float).eps * (np.bincount(rows, np.abs(terms), count) + np.abs(limit))
    excess = np.bincount(rows, terms, count) - limit + noise
    is_binary = (program.integer & (program.lower == 0) & (program.upper == 1))[columns]
    is_big = is_binary & is_one_sided[rows] & (np.abs(values) > _WORTH_SCALING * excess[rows])
    is_big &= excess[rows] > 0
    # Where the binary at 1 makes the row bind, the limit falls along with its entry.
    binds = is_big & (values > 0)
    values = np.where(is_big, np.sign(values) * excess[rows], values)
    limit = limit - np.bincount(rows[binds], terms[binds], count)
    limit = limit + np.bincount(rows[binds], values[binds], count)
    return replace(
        program.with_entries(sign[rows] * values),
        row_lower=np.where(is_one_sided & (sign < 0), -limit, program.row_lower),
        row_upper=np.where(is_one_sided & (sign > 0), limit, program.row_upper),
    )


def _column_scales(program: Program) -> Floats:
    """For a continuous column, its range; or less, if that suffices to balance its rows."""
    rows, sizes = program.entry_rows, np.abs(program.matrix.data)
    largest = largest_by_row(program)[rows]
    is_alone = (sizes == largest) & (np.bincount(rows, sizes == largest)[rows] == 1)
    limits = np.nan_to_num(np.abs([program.row_lower, program.row_upper]), posinf=0).max(axis=0)
    second = np.zeros(len(limits))
    np.maximum.at(second, rows[~is_alone], sizes[~is_alone])
    # An entry that dwarfs all else in its row is measured against the rest.
    others = np.where(is_alone, np.minimum(np.maximum(second, limits)[rows], sizes), largest)
    balancing = np.zeros(len(program.cost))
    np.maximum.at(balancing, program.matrix.indices, others / sizes)
    balancing[balancing == 0] = 1
    scale = np.minimum(np.maximum(np.abs(program.lower), np.abs(program.upper)), balancing)
    is_odd = (scale > _WORTH_SCALING) | ((scale > 0) & (scale < 1 / _WORTH_SCALING))
    return _power_of_two(np.where(is_odd & ~program.integer, scale, 1.0))


def _power_of_two(sizes: Floats) -> Floats:
    return np.asarray(2.0 ** np.round(np.log2(sizes)))
