import json
import re
import sys
import tomllib
import types
from pathlib import Path

import pytest

import tightgap as tg
from tightgap._methods import METHODS, Row
from tightgap.study._plan import plan_of

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def example(monkeypatch, name):
    """An empty module that can be imported by this name."""
    monkeypatch.setitem(sys.modules, name, types.ModuleType(name))
    return sys.modules[name]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)),
        vars(example(monkeypatch, "example")),
    )
    for link in re.findall(r"\]\(([\w./-]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("kind", METHODS)
def test_a_problems_page_names_every_variable_and_constraint_of_its_models(kind):
    """The formulations are written out by hand, so a model must not gain a part unnoticed."""
    page = (ROOT / f"docs/{kind}.md").read_text(encoding="utf-8")
    source = (ROOT / f"models/{kind.replace('-', '_')}.py").read_text(encoding="utf-8")
    constraints = re.findall(r"@(?:self\.)?rule\(.*\)\s+def (\w+)", source)
    variables = re.findall(r"model\.(\w+) = (?:\w+ = )?(?:pyo\.Var|by_arc|self\.carried)", source)
    assert constraints and variables
    assert [name for name in constraints + variables if not re.search(rf"`{name}\b", page)] == []


def test_the_guides_first_study_is_valid():
    guide = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
    study = tomllib.loads(re.search(r"```toml\n(.*?)```", guide, re.DOTALL)[1])
    assert len(plan_of(study).tasks) == 3 * 3 * 2


@pytest.mark.parametrize("file", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda file: file.stem)
def test_a_notebook_is_stored_with_the_outputs_that_the_site_shows(file):
    cells = json.loads(file.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert "error" not in [output["output_type"] for cell in code for output in cell["outputs"]]


def test_a_method_can_be_added_by_following_the_guide(monkeypatch):
    guide = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    source = re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1]
    exec(source, vars(example(monkeypatch, "tightgap.heuristics.hub.random_hubs")))
    row = re.search(r'```\n(".*Row.*)\n```', guide)[1]
    monkeypatch.setitem(METHODS, "hub", METHODS["hub"] | eval(f"{{{row}}}", {"Row": Row}))

    problem = tg.generate("hub", seed=1, nodes=8)
    result = tg.solve(problem, "random-hubs", iterations=200, most=3)
    assert (result.status, result.stop_reason) == ("feasible", "iteration_limit")
    assert result.bound <= tg.solve(problem).objective <= result.objective
    assert len(set(result.solution["allocation"])) <= 3
    with pytest.raises(tg.InputError, match="most must be at least 1"):
        tg.solve(problem, "random-hubs", most=0)
