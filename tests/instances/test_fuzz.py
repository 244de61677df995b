"""Whatever is read gives a problem or an InputError."""

import contextlib
import json
import re

import pytest
from helpers import examples
from hypothesis import given
from hypothesis import strategies as st
from table_cases import FLEET_TEXTS, RICH, STOPS, as_text, folder_of, rows_by_table

import tightgap as tg
from tightgap._export import export
from tightgap.instances.families import FAMILIES

pytestmark = pytest.mark.filterwarnings("error")

TINY = {
    "vrpspd": {"nodes": 3, "asymmetry": 0.2},
    "vrp": {"nodes": 4, "depots": 2, "optional": 0.5},
    "hub": {"nodes": 2},
    "ndp-uof": {"nodes": 3},
    "fcnd": {"nodes": 2, "commodities": 2},
    "dispatch": {"nodes": 2, "destinations": 2},
    "snd": {"nodes": 2, "shipments": 2},
    "prp-ump": {"nodes": 3},
}
TEXTS = {
    "a.vrp": "NAME: a\nTYPE: VRPSPD\nDIMENSION: 2\nCAPACITY: 9\nVEHICLES: 1\n"
    "EDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 3 4\nPICKUP_AND_DELIVERY_SECTION\n1 0 0 0 0 0 0\n2 0 0 0 0 1 2\n"
    "DEPOT_SECTION\n1\n-1\nEOF\n",
    "b.vrp": "DIMENSION: 2\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    "EDGE_WEIGHT_FORMAT: LOWER_ROW\n"
    "EDGE_WEIGHT_SECTION\n5\nDEMAND_SECTION\n1 0\n2 3\n",
    "dethloff.txt": "9\n1\n0\n5\n5\n0\n1\n2\n",
    "camargo.txt": "2\n0.5\n1 1\n0 1\n1 0\n0 3\n3 0\n",
    "ap.txt": "2\n0 0\n3 4\n1 2\n3 4\n1\n3 0.75 2\n",
    "a.dow": "MULTIGEN.DAT:\n2 1 1\n1 2 1 4 10 1 1\n1 2 3\n",
    "boland.txt": "NODES,2\n1,1\n2,2\nARCS,1\n0,1,2,1,10,4,1\nCOMMODITIES,1\n0,1,2,6,1,4\n",
    "chao.txt": "n 3\nm 2\ntmax 5.0\n0 0 0\n3 0 9\n3 2 0\n",
}
ODD = [
    "",
    " ",
    "\n",
    "0",
    "1",
    "-1",
    "0.5",
    "1,5",
    "2000000000",
    "9" * 400,
    "1e99",
    "1e300",
    "nan",
    "inf",
]
ODD += [
    '"',
    ",",
    ";",
    "\t",
    ":",
    "x",
    "name",
    "to",
    "²",
    "٣",
    "\0",
    "[]",
    "{}",
    "null",
    "true",
    "<a>",
]


@st.composite
def damaged(draw, text):
    """Some words are replaced, dropped or repeated."""
    words = re.findall(r"[\w.]+|\W", text)
    for _ in range(draw(st.integers(1, 3))):
        at, length = (
            draw(st.integers(0, len(words))),
            draw(st.sampled_from([0, 1, 1, 1, 1, 5, 1000])),
        )
        words[at : at + length] = [draw(st.sampled_from(ODD) | st.sampled_from(words or [""]))]
    return "".join(words)


def survives(path, **options):
    with contextlib.suppress(tg.InputError):
        problem = tg.read(path, **options)
        assert problem.replace() == problem


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [(name, text, {}) for name, text in (TEXTS | FLEET_TEXTS).items()]
    + [("stops.csv", STOPS, {"capacity": 9})]
    + [
        (
            "a_net.tntp",
            "<NUMBER OF LINKS> 1\n<END OF METADATA>\n1 2 5 6 3 ;\n",
            {"problem": "fcnd", "fixed_cost": 1},
        )
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_damaged_text(name, text, options, tmp_path):
    (tmp_path / "a_trips.tntp").write_text("<END OF METADATA>\nOrigin 1\n2 : 7;\n")
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert tg.read(tmp_path / name, **options).size

    @examples(150)
    @given(damaged(text))
    def reads(content):
        (tmp_path / name).write_text(content, encoding="utf-8")
        survives(tmp_path / name, **options)

    reads()


@pytest.mark.parametrize("kind", FAMILIES)
def test_damaged_json_and_folders(kind, tmp_path):
    problem = tg.generate(kind, **TINY[kind])
    tables = {name: as_text(rows) for name, rows in rows_by_table(problem).items()}
    content = problem.to_dict()
    leaves = st.sampled_from([None, True, -1, 0, 1, 0.5, 2e9, 1e200, 10**400, "a", "1"])
    values = st.recursive(
        leaves,
        lambda inner: (
            st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["from", "ends"]), inner)
        ),
        max_leaves=6,
    )

    @examples(100)
    @given(st.data())
    def reads(data):
        changed = data.draw(st.sampled_from(list(tables)))
        for name, text in tables.items():
            text = data.draw(damaged(text)) if name == changed else text
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        survives(tmp_path)
        other = content | {data.draw(st.sampled_from(list(content))): data.draw(values)}
        for text in (data.draw(damaged(json.dumps(content))), json.dumps(other)):
            (tmp_path / "a.json").write_text(text, encoding="utf-8")
            survives(tmp_path / "a.json")

    reads()


@pytest.mark.parametrize("changed", [*RICH, "plan"])
def test_damaged_routing_tables_and_plans(changed, tmp_path):
    (folder := tmp_path / "tables").mkdir()
    problem, plan = tg.read(folder_of(folder, RICH)), tmp_path / "plan.csv"
    routes = [{"vehicle_type": 0, "stops": [2, 4]}, {"vehicle_type": 1, "stops": [3]}]
    tg.Result(problem="vrp", solution={"routes": routes})._about(problem).save(plan)
    assert tg.check(problem, plan)

    @examples(60)
    @given(damaged(RICH.get(changed) or plan.read_text()))
    def reads(text):
        if changed in RICH:
            survives(folder_of(folder, RICH | {changed: text}))
        else:
            plan.write_text(text)
            with contextlib.suppress(tg.InputError):
                tg.check(problem, plan)

    reads()


def test_any_bytes_and_damaged_workbooks(tmp_path):
    export(tg.generate("hub", nodes=2), tmp_path / "book.xlsx")
    whole = (tmp_path / "book.xlsx").read_bytes()

    @examples(60)
    @given(st.binary(max_size=40), st.integers(0, len(whole)))
    def reads(noise, at):
        for name, content in (
            ("a.csv", noise),
            ("a.xlsx", whole[:at] + noise + whole[at + len(noise) :]),
        ):
            (tmp_path / name).write_bytes(content)
            survives(tmp_path / name)

    reads()


@pytest.mark.parametrize("name", TEXTS)
def test_a_header_that_claims_two_billion_nodes_is_refused_at_once(name, tmp_path):
    claim = re.sub(r"\b[23]\b", "2000000000", TEXTS[name], count=1)
    (tmp_path / name).write_text(claim.replace("9\n1\n", "9\n2000000000\n"))
    with pytest.raises(tg.InputError):
        tg.read(tmp_path / name)
