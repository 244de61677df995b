"""What a study found, in the few sentences that open its report."""

import pandas as pd

from tightgap.study._frames import by_instance, paired_tests
from tightgap.study._rounding import percent, probability, three_digits

#: Methods whose mean distances from the best solutions differ by less than this are equally good.
_TIE = 1e-6
_SIGNIFICANT = 0.05
#: A sentence names at most so many methods.
_MOST_NAMES = 4


def findings_of(runs: pd.DataFrame) -> list[str]:
    """Which method did best, and how much is proved."""
    if runs.empty:
        return []
    infeasible = runs.loc[(runs["status"] == "infeasible") & runs["best"].isna(), "instance"]
    # No method is blamed for an instance on which no run found a solution.
    solvable = runs[runs["best"].notna()]
    if solvable.empty:
        found = ["No run found a solution."]
    else:
        methods = _ranked(solvable)
        # A run stops at its target, so its objective then says little about its method.
        is_race = solvable["target"].notna().all()
        best = _quickest(solvable) if is_race else _leaders(solvable, methods)
        found = [*best, *_misses(methods), *_proofs(runs)]
    if number := infeasible.nunique():
        found.append(
            f"{number} {'instances were' if number > 1 else 'instance was'} proved infeasible."
        )
    return found


def _ranked(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, the best first. Finding a solution counts before its quality."""
    each = runs.groupby("method", sort=False)
    methods = pd.DataFrame(
        {
            "runs": each.size(),
            "misses": each.size() - each["objective"].count(),
            "deviation": each["deviation"].mean().fillna(0),
            "to_bound": each["gap_to_best_bound"].mean(),
            "seconds": each["seconds"].mean(),
        }
    )
    methods["missed"] = methods["misses"] / methods["runs"]
    return methods.sort_values(["missed", "deviation"], kind="stable")


def _leaders(runs: pd.DataFrame, methods: pd.DataFrame) -> list[str]:
    # Means are compared only between methods that found solutions equally often.
    rivals = methods[methods["missed"] == methods["missed"].iloc[0]]
    leads = rivals["deviation"] <= rivals["deviation"].iloc[0] + _TIE
    leaders, others = rivals[leads], rivals[~leads]
    has_bounds = runs["gap_to_best_bound"].count() == runs["objective"].count()
    measure, base = ("to_bound", "bound") if has_bounds else ("deviation", "solution")

    names = [str(name) for name in leaders.index]
    what = "equally good" if len(names) > 1 else "the best" if len(methods) > 1 else "its"
    found = [
        f"{_listed(names)} found {what} solutions, with a mean gap of "
        f"{percent(leaders[measure].iloc[0])} to the best {base} of any run."
    ]
    times = leaders["seconds"].sort_values()
    if times.iloc[-1] > 1.2 * times.iloc[0]:
        found.append(
            f"Of these, “{times.index[0]}” was the quickest, at {three_digits(times.iloc[0])} s a "
            f"run against {three_digits(times.iloc[-1])} s for “{times.index[-1]}”."
        )
    if len(others):
        second = str(others.index[0])
        p = _p_value(runs, names[0], second)
        verdict = (
            "and the difference is significant"
            if p < _SIGNIFICANT
            else "but the difference could be chance"
        )
        found.append(
            f"“{second}” comes next, with {percent(others[measure].iloc[0])}, {verdict} "
            f"(p = {probability(p)})."
        )
    return found


def _quickest(runs: pd.DataFrame) -> list[str]:
    """The methods that reach their targets most often, and among equals the soonest."""
    is_reached = runs["sign"] * (runs["objective"] - runs["target"]) <= 0
    if not is_reached.any():
        return ["No run reached its target."]
    times = runs["seconds"].where(is_reached).groupby(runs["method"], sort=False)
    methods = times.agg(["count", "size", "median"])
    methods["missed"] = 1 - methods["count"] / methods["size"]
    found = []
    for name, row in methods.sort_values(["missed", "median"]).head(_MOST_NAMES).iterrows():
        time = f", in a median of {three_digits(row['median'])} s" if row["count"] else ""
        found.append(
            f"“{name}” reached the target in {row['count']:.0f} of {row['size']:.0f} runs{time}."
        )
    if len(methods) > _MOST_NAMES:
        found.append("No other method did better.")
    return found


def _p_value(runs: pd.DataFrame, one: str, two: str) -> float:
    """Of the paired test between two methods, after Holm's correction."""
    tests = paired_tests(by_instance(runs))
    is_theirs = tests["one"].isin([one, two]) & tests["two"].isin([one, two])
    return float(tests.loc[is_theirs, "holm"].iloc[0])


def _misses(methods: pd.DataFrame) -> list[str]:
    missing = methods[methods["misses"] > 0]
    if missing.empty:
        return []
    names, whose = [str(name) for name in missing.index], "their" if len(missing) > 1 else "its"
    return [
        f"{_listed(names)} found no solution in {missing['misses'].sum()} of {whose} "
        f"{missing['runs'].sum()} runs."
    ]


def _proofs(runs: pd.DataFrame) -> list[str]:
    instances = runs["instance"].nunique()
    is_proved = runs["instance"].isin(runs.loc[runs["status"] == "optimal", "instance"])
    proved = runs.loc[is_proved, "instance"].nunique()
    if proved == instances:
        return ["The optimum was proved on every instance."]
    found = [
        f"The optimum was proved on {proved} of {instances} instances."
        if proved
        else "No instance was solved to proven optimality."
    ]
    gaps = runs[~is_proved].groupby("instance")["gap_to_best_bound"].min()
    if gaps.count():
        rest = "On the rest" if gaps.notna().all() else "Where a gap is left and known"
        start = f"{rest}, the" if proved or gaps.isna().any() else "The"
        found.append(
            f"{start} best solutions are within {percent(gaps.mean())} of optimal on average, and "
            f"within {percent(gaps.max())} at worst."
        )
    return found


def _listed(names: list[str]) -> str:
    shown = [f"“{name}”" for name in names]
    if len(shown) > _MOST_NAMES:
        shown[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} other methods"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
