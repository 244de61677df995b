"""The studies in benchmarks/ can be started from a clone alone."""

import tomllib
from functools import cache
from pathlib import Path

import pytest

from tightgap.instances import catalogue
from tightgap.study._plan import _plan

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
load = cache(catalogue.load)


def sample_instead(name, **options):
    """The problem's sample in place of a public instance, which would have to be downloaded."""
    return load(f"{catalogue.entries()[name].problem}-sample", **options)


def is_peer(method):
    return isinstance(method, dict) and method.get("function", "").startswith("peers.py:")


@pytest.mark.parametrize("file", sorted(BENCHMARKS.glob("*.toml")), ids=lambda file: file.stem)
def test_a_study_finds_its_instances_and_methods(file, monkeypatch, tmp_path):
    monkeypatch.setattr(catalogue, "load", sample_instead)
    monkeypatch.chdir(tmp_path)
    study = tomllib.loads(file.read_text(encoding="utf-8"))
    # The peers need the bench extra, so their functions are looked up but not imported.
    peers = (BENCHMARKS / "peers.py").read_text(encoding="utf-8")
    for method in filter(is_peer, study["methods"]):
        assert f"def {method['function'].partition(':')[2]}(" in peers
    study["methods"] = [method for method in study["methods"] if not is_peer(method)]

    plan = _plan(study, BENCHMARKS, file.stem)
    assert len(plan.tasks) >= len(study["instances"]) * len(study["methods"])
    for instance in plan.instances:
        assert ".json" not in instance.name or instance.name.startswith("instances/")
