"""A problem's decision variables, and what a modeller's costs and fixings on them mean as data.

Each problem has one array of decisions, such as x[i, j] for routing. Here a decision is its number
in that array, flattened. A cost or a fixing that a problem's own data can express is absorbed into
a private copy of the problem, on which every method then runs unchanged.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tightgap.core.arrays import Flags, Floats, Ints
from tightgap.core.check import Check, Solution
from tightgap.instances.problem import Problem


class Terms(NamedTuple):
    """Costs and bounds of some decisions. A cost is taken off an objective that is maximised."""

    decisions: Ints
    cost: Floats
    lower: Floats
    upper: Floats

    def including(self, decision: int, most: float) -> "Terms":
        """A copy that has this decision, at no cost and from 0 to `most` if it is new."""
        at = np.searchsorted(self.decisions, [decision] * (decision not in self.decisions))
        new = decision, 0.0, 0.0, most
        return Terms(*(np.insert(old, at, value) for old, value in zip(self, new, strict=True)))


class Absorbed(NamedTuple):
    """A solution costs what it does in `problem`, plus `offset`, plus the `left` costs."""

    problem: Problem
    offset: float
    #: Of the same decisions, the costs and bounds that the problem's data could not express.
    left: Terms


class Decisions(ABC):
    #: The Pyomo variable's name, and what a decision's value means.
    variable: ClassVar[str]
    meaning: ClassVar[str]
    #: The same for any further variables, whose members `index_of` gives places in the array.
    others: ClassVar[tuple[tuple[str, str], ...]] = ()
    #: The most that a decision of the first variable can be.
    most: ClassVar[float] = 1.0
    #: Whether the decisions alone make a whole solution, with no flows or routes left to choose.
    are_whole: ClassVar[bool] = True

    def __init__(self, problem: Any, shape: tuple[int, ...]) -> None:
        self.problem, self.shape = problem, shape

    @classmethod
    def names(cls) -> list[str]:
        """Of the Pyomo variables."""
        return [cls.variable, *(name for name, _ in cls.others)]

    def index_of(self, name: str, index: Any) -> Any:
        """Where a member of a Pyomo variable is in the array."""
        return index

    def numbers_of(self, members: Iterable[Any]) -> Ints:
        return self.number(
            [self.index_of(x.parent_component().local_name, x.index()) for x in members]
        )

    def by_variable(self, taken: Mapping[Any, float]) -> dict[str, Mapping[Any, float]]:
        """The values by Pyomo variable and its own index."""
        return {self.variable: taken}

    def upper(self, decisions: Any) -> Any:
        """The most that each of these can be."""
        return self.most

    @abstractmethod
    def taken(self, solution: Solution) -> Mapping[Any, float]:
        """By index, the decisions that are not 0."""

    @abstractmethod
    def absorb(self, terms: Terms) -> Absorbed: ...

    def guide(self, terms: Terms) -> Problem:
        """A problem that leads a heuristic to heed the terms, even those that it cannot absorb."""
        return self.absorb(terms).problem

    def spelt(self, taken: Mapping[Any, float]) -> Solution:
        """The solution with these decisions, where they `are_whole`."""
        raise NotImplementedError

    @property
    def idle_costs(self) -> Floats | None:
        """By decision, where a unit more than a solution needs changes nothing else: its cost."""
        return None

    def with_more(self, solution: Solution, wanted: Mapping[Any, float]) -> Solution:
        """The solution with these decisions raised to at least these values, where it can be."""
        return solution

    def around(self, solution: Solution, size: int, seeds: Ints, rng: np.random.Generator) -> Flags:
        """By decision, a neighbourhood to search, which grows with `size`.

        `seeds` are numbers from the indices of variables that need to change.
        """
        is_taken = self.vector(solution) > 0
        free = np.zeros(self.shape, bool)
        free[seeds[seeds < self.shape[0]]] = True
        for among, count in ((is_taken, size), (~is_taken, 3 * size)):
            free.flat[rng.permutation(np.flatnonzero(among))[:count]] = True
        return free.ravel()

    def check_terms(self, problem: Problem, solution: Solution, check: Check) -> Check:
        """The verdict on a solution of an absorbed problem, with the terms that it carries."""
        if problem._terms is None or not check or check.objective is None:
            return check
        terms, is_taken = problem._terms.ravel(), self.vector(solution) > 0
        if (terms[is_taken] == np.inf).any() or (terms[~is_taken] == -np.inf).any():
            return Check(check.objective, ("it breaks a fixed decision",))
        cost = float(terms[is_taken & np.isfinite(terms)].sum())
        return Check(check.objective + (-cost if problem.maximise else cost))

    def number(self, indices: list[Any]) -> Ints:
        by_axis = np.array(indices, np.int64).reshape(len(indices), len(self.shape)).T
        return np.asarray(np.ravel_multi_index(tuple(by_axis), self.shape), np.int64)

    def index(self, decisions: Ints) -> list[Any]:
        by_axis = [axis.tolist() for axis in np.unravel_index(decisions, self.shape)]
        return by_axis[0] if len(by_axis) == 1 else list(zip(*by_axis, strict=True))

    def values(self, solution: Solution, decisions: Ints) -> Floats:
        """Of these decisions, which are in order."""
        taken, values = self.taken(solution), np.zeros(len(decisions) + 1)
        numbers = self.number(list(taken))
        at = np.searchsorted(decisions, numbers)
        values[np.where(np.append(decisions, -1)[at] == numbers, at, -1)] = list(taken.values())
        return values[:-1]

    def vector(self, solution: Solution) -> Floats:
        return self.values(solution, np.arange(np.prod(self.shape)))

    def spread(self, decisions: Ints, values: Any) -> Floats:
        """The values in an array of all decisions, with 0 elsewhere."""
        array = np.zeros(self.shape)
        array.flat[decisions] = values
        return array

    def leaving(self, terms: Terms, cost: Any = 0.0, lower: Any = 0.0, upper: Any = None) -> Terms:
        """These of the terms' costs and bounds, for `Absorbed.left`."""
        kept = cost, lower, self.upper(terms.decisions) if upper is None else upper
        return Terms(terms.decisions, *(np.full(len(terms.decisions), each) for each in kept))


class Openings(Decisions):
    """Decisions that open an arc at a fixed cost. One that is open may stay unused."""

    are_whole = False

    @property
    @abstractmethod
    def idle_costs(self) -> Floats: ...

    def taken(self, solution: Solution) -> Mapping[Any, float]:
        return dict.fromkeys(solution["open"], 1.0)

    def with_more(self, solution: Solution, wanted: Mapping[Any, float]) -> Solution:
        return solution | {"open": sorted({*solution["open"], *wanted})}

    def absorb(self, terms: Terms) -> Absorbed:
        """What is fixed is paid for at once, and is then free. No fixed cost goes below 0."""
        fixed, most = self.idle_costs.copy(), np.full(len(self.idle_costs), self.most)
        net, is_fixed = fixed[terms.decisions] + terms.cost, terms.lower == terms.upper
        fixed[terms.decisions], most[terms.decisions] = net.clip(0) * ~is_fixed, terms.upper
        left = self.leaving(terms, net.clip(max=0) * ~is_fixed, terms.lower * ~is_fixed)
        return Absorbed(self.with_arcs(fixed, most), float(net @ (terms.lower * is_fixed)), left)

    @abstractmethod
    def with_arcs(self, fixed: Floats, most: Floats) -> Problem:
        """The problem with these fixed costs, and at most so many vehicles on each arc."""
