"""The shortcuts of the knapsack relaxation change none of its values."""

import numpy as np
import pytest

import tightgap as tg
from tightgap.decomposition.design.lagrangian import KnapsackRelaxation
from tightgap.instances.fcnd.view import StaticView
from tightgap.instances.snd.view import SpaceTimeView

VIEWS = {
    "fcnd": lambda: StaticView(tg.generate("fcnd", 1, nodes=8, commodities=150, capacity=400)),
    "snd": lambda: SpaceTimeView(tg.generate("snd", 1, nodes=4, shipments=40, capacity=15)),
}


def plain_bound(design, potential, fewest, most):
    """Over all pairs, with each arc's sorted and each number of vehicles tried."""
    value = design.quantity @ (potential[design.sink] - potential[design.source])
    reduced = design.cost - potential[design.head] + potential[design.tail]
    for arc, (fixed, capacity) in enumerate(zip(design.fixed, design.capacity, strict=True)):
        pairs = sorted(np.flatnonzero((design.arc == arc) & (reduced < 0)), key=reduced.take)
        sizes = design.quantity[design.owner[pairs]]
        value += min(
            count * fixed
            + reduced[pairs] @ (count * capacity - sizes.cumsum() + sizes).clip(0, sizes)
            for count in np.arange(fewest[arc], most[arc] + 1)
        )
    return value


@pytest.mark.parametrize("kind", VIEWS)
def test_each_bound_down_a_branch_is_that_of_all_pairs(kind):
    design, random = VIEWS[kind]().design, np.random.default_rng(0)
    fewest, most = np.zeros(len(design.most)), design.most.copy()
    relaxation = root = KnapsackRelaxation(design)
    # The first potentials tie many pairs, and the later ones few.
    goal = 1.5 * root.ascend(0.0, 1, lambda: False)
    for _ in range(5):
        expected = plain_bound(design, relaxation.potential, fewest, most)
        assert relaxation.bound == pytest.approx(expected, rel=1e-8)
        closed, opened = random.choice(np.flatnonzero((fewest == 0) & (most > 0)), 2, replace=False)
        most[closed], fewest[opened] = 0, min(2, most[opened])
        relaxation = root.within(fewest.copy(), most.copy(), relaxation.state, is_near=True)
        relaxation.ascend(goal, 100, lambda: False)
    assert relaxation.bound > root.bound
    assert len(relaxation._r.cost) < np.count_nonzero(most[design.arc])
