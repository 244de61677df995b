"""Exported models, solved by a solver with its default tolerances."""

import re

import highspy
import numpy as np
import pytest
from ndp_uof_cases import optimum

import tightgap as tg
from tightgap._export import export
from tightgap._model_files import _exponent


def risky_roads(factor):
    problem = tg.generate("ndp-uof", seed=4, nodes=6, density=0.6, commodities=8)
    edges = [
        edge | {key: edge[key] * factor for key in ("fixed_cost", "unit_cost")}
        for edge in problem.edges
    ]
    return problem.replace(edges=edges)


@pytest.mark.parametrize("name", ["model.lp", "model.mps", "MODEL.LP"])
@pytest.mark.parametrize("factor", [1e-12, 1, 1e20])
def test_a_solver_finds_the_optimum_of_an_export_in_any_unit(factor, name, tmp_path, caplog):
    problem = risky_roads(factor)
    notes = export(problem, tmp_path / name)
    assert (len(notes), caplog.text) == (factor != 1, "")
    path = (tmp_path / name).rename(tmp_path / name.lower())
    assert all(note in path.read_text() for note in notes)
    stated = re.search(r"Divide its value by (1e-?\d+)", path.read_text())
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    value = highs.getObjectiveValue() / (float(stated[1]) if stated else 1)
    assert value == pytest.approx(optimum(problem), rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("costs", "exponent"),
    [
        ([1e-12] + [5] * 20, 0),
        ([3e-7] * 10 + [200], 7),
        ([3e-7] * 10 + [2e12], 2),
        ([4] + [1e12] * 50, 0),
        ([4e10, 1e12], -10),
    ],
)
def test_scaling_never_sacrifices_ordinary_costs_to_a_few_odd_ones(costs, exponent):
    assert _exponent(np.array(costs)) == exponent


def test_costs_too_far_apart_for_any_scale_get_a_note(tmp_path):
    distance = [[0, 1, 1e18], [1, 0, 1], [1, 1, 0]]
    problem = tg.HubLocation(flow=np.ones((3, 3)), distance=distance, transfer=0.5)
    assert "no scaling can mend" in export(problem, tmp_path / "model.lp")[-1]
