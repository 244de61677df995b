import re
import sys
import types
from pathlib import Path

import pytest

import tightgap as tg
from tightgap._methods import METHODS, Row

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
