"""A study's runs as data frames, and the statistics on them."""

import itertools
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from tightgap.core.files import PathLike
from tightgap.core.tolerances import OPTIMALITY
from tightgap.study import _store

_RESULT = ("status", "objective", "bound", "gap", "seconds", "stop_reason", "message", "history")
_NUMBERS = ["objective", "bound", "gap", "seconds", "reference", "target"]
_COLUMNS = [
    *("instance", "method", "seed", "status", "objective", "bound", "gap", "seconds", "problem"),
    *("size", "reference", "gap_to_reference", "best_bound", "gap_to_best_bound", "stop_reason"),
    *("message", "checksum", "settings"),
]


@dataclass(frozen=True)
class Study:
    title: str
    #: A row per run. `sign` × objective is to be minimised; `best` is the instance's best.
    runs: pd.DataFrame
    #: Runs that are planned but not done, and stored runs that the study no longer asks for.
    missing: int
    outdated: int

    @property
    def methods(self) -> list[str]:
        return list(self.runs["method"].unique())

    def table(self) -> pd.DataFrame:
        """What runs.csv holds."""
        return self.runs[_COLUMNS].copy()


def read_study(folder: PathLike) -> Study:
    with _store.opened(folder) as database:
        runs = pd.read_sql(
            "SELECT * FROM planned JOIN runs USING (key) JOIN instances USING (instance) "
            "ORDER BY position",
            database,
        )
        planned, stored, title = database.execute(
            "SELECT (SELECT COUNT(*) FROM planned), (SELECT COUNT(*) FROM runs), "
            "(SELECT title FROM study)"
        ).fetchone()
    results = [
        json.loads(text) if isinstance(text, str) else {"status": "failed", "message": error}
        for text, error in zip(runs.pop("result"), runs.pop("error"), strict=True)
    ]
    for key in _RESULT:
        runs[key] = [result.get(key) for result in results]
    runs["target"] = [json.loads(settings).get("target") for settings in runs["settings"]]
    runs[_NUMBERS] = runs[_NUMBERS].astype(float)

    sign = runs["sign"] = 1 - 2 * runs["maximise"].astype(float)
    runs["best"] = sign * (sign * runs["objective"]).groupby(runs["instance"]).transform("min")
    runs["best_bound"] = sign * (sign * runs["bound"]).groupby(runs["instance"]).transform("max")
    runs["gap_to_reference"] = excess(runs, runs["objective"], runs["reference"])
    runs["gap_to_best_bound"] = -excess(runs, runs["best_bound"], runs["objective"]) + 0.0
    runs["deviation"] = excess(runs, runs["objective"], runs["best"])
    runs["proved"] = runs["status"].isin(["optimal", "infeasible"])
    slack = np.maximum(runs["rounding"].astype(float), 1e-9 * runs["reference"].abs())
    runs["hit"] = sign * (runs["objective"] - runs["reference"]) <= slack
    return Study(title or "", runs, planned - len(runs), stored - len(runs))


def excess(runs: pd.DataFrame, value: Any, base: Any) -> Any:
    """How much worse `value` is than `base`, as a share of `base`."""
    difference = runs["sign"] * (value - base)
    return (difference / base.abs().where(base != 0)).mask(difference == 0, 0.0)


def contradictions(runs: pd.DataFrame) -> list[str]:
    """Each instance on which a bound or a claim of infeasibility passes a solution, in words."""
    found = []
    slack = OPTIMALITY * runs["best"].abs() + 1e-12
    wrong = runs["sign"] * (runs["bound"] - runs["best"]) > slack
    wrong |= (runs["status"] == "infeasible") & runs["best"].notna()
    for _, run in runs[wrong].drop_duplicates(["instance", "method"]).iterrows():
        claim = (
            "infeasibility" if run["status"] == "infeasible" else f"the bound {run['bound']:.10g}"
        )
        found.append(
            f"{run['instance']}: {run['method']} (seed {run['seed']}) claims {claim}, "
            f"but a checked solution has the objective {run['best']:.10g}."
        )
    room = runs["rounding"].astype(float) + OPTIMALITY * runs["reference"].abs()
    passing = runs[~wrong & (runs["sign"] * (runs["bound"] - runs["reference"]) > room)]
    for _, run in passing.drop_duplicates("instance").iterrows():
        found.append(
            f"{run['instance']}: {run['method']} claims the bound {run['bound']:.10g}, "
            f"which passes the reference value {run['reference']:.10g}."
        )
    return found


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each instance and method."""
    groups = runs.assign(signed=runs["sign"] * runs["objective"]).groupby(
        ["instance", "method"], sort=False
    )
    cells = groups.agg(
        runs=("seed", "size"),
        solved=("objective", "count"),
        best=("signed", "min"),
        mean=("objective", "mean"),
        spread=("objective", "std"),
        reference=("reference", "first"),
        to_reference=("gap_to_reference", "mean"),
        to_bound=("gap_to_best_bound", "mean"),
        seconds=("seconds", "mean"),
        proofs=("proved", "sum"),
        deviation=("deviation", "mean"),
        least_deviation=("deviation", "min"),
        sign=("sign", "first"),
    )
    # Equal solutions can differ in their last digits, by the order of a sum.
    spread = cells["spread"].mask(cells["spread"] <= 1e-9 * cells["mean"].abs(), 0.0)
    return cells.assign(best=cells["best"] * cells["sign"], spread=spread).reset_index()


def by_method(runs: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, with the measures of the hub paper's Table 1."""
    least = _side_by_side(cells, "least_deviation")
    values = least.fillna(np.inf).to_numpy()
    beaten_by = (values[:, None, :] < values[:, :, None] - 1e-9).sum(axis=(0, 2))
    each, per_instance = runs.groupby("method", sort=False), cells.groupby("method", sort=False)
    summary = pd.DataFrame(
        {
            "runs": each.size(),
            "solved": each["objective"].count(),
            "proofs": each["proved"].sum(),
            "hits": each["hit"].sum().where(each["reference"].count() > 0),
            "to_reference": each["gap_to_reference"].mean(),
            "to_bound": each["gap_to_best_bound"].mean(),
            "own_gap": each["gap"].mean(),
            "dev": per_instance["deviation"].mean(),
            "min_dev": per_instance["least_deviation"].mean(),
            "wins": (least <= 1e-9).sum(),
            "score": pd.Series(beaten_by, least.columns),
            "shifted_seconds": each["seconds"].agg(lambda times: np.expm1(np.log1p(times).mean())),
            "total_seconds": each["seconds"].sum(),
        },
        index=least.columns,
    )
    return summary.rename_axis("method").reset_index()


def paired_tests(cells: pd.DataFrame) -> pd.DataFrame:
    """Wilcoxon's signed-rank test between methods, on their mean deviations by instance."""
    deviations, rows = _side_by_side(cells, "deviation"), []
    for one, two in itertools.combinations(deviations.columns, 2):
        differences = (deviations[one] - deviations[two]).dropna().round(9)
        decided = differences[differences != 0]
        p = stats.wilcoxon(decided).pvalue if len(decided) else 1.0
        counts = (decided < 0).sum(), len(differences) - len(decided), (decided > 0).sum()
        rows.append((one, two, *counts, p))
    tests = pd.DataFrame(rows, columns=["one", "two", "better", "tied", "worse", "p"])
    # Holm's correction, for making several comparisons at once.
    ordered = tests["p"].astype(float).sort_values()
    return tests.assign(holm=(ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1))


def _side_by_side(cells: pd.DataFrame, column: str) -> pd.DataFrame:
    table = cells.pivot(index="instance", columns="method", values=column)
    return table[list(cells["method"].unique())]
