import pytest
from helpers import DATA, needs_data

import tightgap as tg
from tightgap.instances.catalogue import entries

FIELDS = {
    "flow": [[1, 2, 0], [0, 0, 3], [4, 0, 0]],
    "distance": [[0, 1, 5], [2, 0, 3], [7, 4, 0]],
    "fixed_cost": [10, 20, 30],
    "collection": 3,
    "transfer": 0.5,
    "distribution": 2,
}


def test_the_cost_in_its_four_parts():
    check = tg.check(tg.HubLocation(**FIELDS), {"allocation": [1, 1, 2]})
    assert check.details == {"fixed": 50, "collection": 9, "transfer": 12.5, "distribution": 20}
    assert (check.objective, check.feasible) == (91.5, True)


def test_the_checker_names_every_broken_rule():
    problem = tg.HubLocation(**FIELDS, hubs=1, labels=["abc"] * 3)
    assert len(tg.check(problem, {"allocation": [1, 2, 2]}).violations) == 2
    assert "2 nodes are allocated" in str(tg.check(problem, {"allocation": [0, 0]}))
    assert "-1 is not a node" in str(tg.check(problem, {"allocation": [0, 0, -1]}))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"transfer": None}, "'transfer' is missing"),
        ({"flow": [[1, 2], [3, 4]]}, "distance has 3 × 3 entries, but 2 × 2"),
        ({"flow": 3}, "flow must be a list of rows"),
        ({"fixed_cost": -1}, r"fixed_cost\[0\] is -1"),
        ({"demand": 5}, "unknown hub field 'demand'"),
        ({"capacity": -5}, r"capacity\[0\] is -5"),
    ],
)
def test_bad_fields_are_named(change, words):
    with pytest.raises(tg.InputError, match=words):
        tg.HubLocation(**(FIELDS | change))


def test_each_format_is_recognised(tmp_path):
    def read(text, **options):
        (tmp_path / "case").write_text(text)
        return tg.read(tmp_path / "case", **options)

    matrices = "1 2 0\n0 0 3\n4 0 0\n0 1 5\n2 0 3\n7 4 0\n"
    expected = tg.HubLocation(**FIELDS, name="case")
    assert read(f"3\n0.5\n10\n20\n30\n{matrices}", collection=3, distribution=2) == expected
    assert read(f"3\n{matrices}", transfer=0.5, fixed_cost=7, flow_scale=2).flow[2, 0] == 8
    ap = "3\n0 0\n3 4\n6 8\n1 2 0\n0 0 3\n4 0 0\n2\n3\n0.5\n2\n"
    assert (read(ap).hubs, read(ap, distance_scale=0.1).distance[0, 2]) == (2, 1)
    assert read(ap + "10 20 30 9 9 9").hubs is None
    (tmp_path / "fixed").write_text("10\n20\n30\n")
    assert read(ap, fixed_cost_file=tmp_path / "fixed") == read(ap + "10 20 30")
    with pytest.raises(tg.InputError, match="case: the ap format with 3 nodes has 20 or 23 or 26"):
        read(ap + "1")
    with pytest.raises(tg.InputError, match="line 3: 'x' is not a number"):
        read(ap.replace("3 4", "3 x"))


@needs_data
def test_every_catalogue_instance_loads_and_its_format_is_recognised():
    hubs = {name: entry for name, entry in entries().items() if entry.problem == "hub"}
    hubs = {name: entry for name, entry in hubs.items() if (DATA / entry.file).exists()}
    for name, entry in hubs.items():
        assert tg.load(name).size == tg.read(DATA / entry.file, transfer=1).size
    assert len(hubs) == 126
