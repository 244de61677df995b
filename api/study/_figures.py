"""The report's plots: time to target, performance profiles, and objective and bound over time."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from tightgap._plots.canvas import colour
from tightgap.core.arrays import Floats
from tightgap.study._frames import Study

#: At most so many instances get a panel of their own.
_PANELS = 6
_SHORTEST = 1e-3
_STYLE: Any = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.titlesize": 10,
    "font.size": 9,
}


@dataclass(frozen=True)
class Picture:
    title: str
    about: str
    #: The whole image, as a data address.
    source: str


def pictures_of(study: Study) -> list[Picture]:
    runs = study.runs[study.runs["status"] != "failed"].copy()
    if runs["objective"].isna().all():
        return []
    runs["history"] = runs["history"].map(lambda rows: np.array(rows, float).reshape(-1, 3))
    slack = np.maximum(runs["rounding"], 1e-9 * runs["best"].abs())
    aim = runs["target"].fillna(runs["reference"].fillna(runs["best"]) + runs["sign"] * slack)
    runs["reached"] = list(map(_time_to, runs["history"], aim, runs["sign"]))
    with rc_context(_STYLE):
        return [_closing(study, runs), _times_to_target(study, runs), _profiles(study, runs)]


def _time_to(history: Floats, aim: float, sign: float) -> float:
    reached = history[sign * history[:, 1] <= sign * aim, 0]
    return max(float(reached.min(initial=np.inf)), _SHORTEST)


def _panels(
    runs: pd.DataFrame, alone: bool = True
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]], str]:
    """A panel for all runs together, then one for each of a few instances spread over the study."""
    names = list(runs.dropna(subset="objective")["instance"].unique())
    shown = [
        names[i] for i in np.unique(np.linspace(0, len(names) - 1, _PANELS - 1).round().astype(int))
    ]
    shown = shown if alone or len(names) == 1 else []
    groups = [(name, runs[runs["instance"] == name]) for name in shown]
    if len(names) > 1:
        groups.insert(0, (f"All {len(names)} instances", runs))
    across = 2 if len(groups) == 4 else min(3, len(groups))
    down = -(-len(groups) // across)
    figure = Figure(figsize=(10.5, 0.5 + 2.9 * down), layout="constrained")
    panels = []
    for index, (name, group) in enumerate(groups):
        axes = figure.add_subplot(down, across, index + 1)
        axes.set_title(name if len(name) < 44 else f"…{name[-42:]}")
        panels.append((axes, group))
    some = f" {len(shown)} instances are also shown alone." if 0 < len(shown) < len(names) else ""
    return figure, panels, some


def _closing(study: Study, runs: pd.DataFrame) -> Picture:
    figure, panels, some = _panels(runs)
    for axes, group in panels:
        longest = max(group["seconds"].max(), 10 * _SHORTEST)
        times = np.geomspace(max(longest / 1000, _SHORTEST), longest, 120)
        for index, method in enumerate(study.methods):
            own = group[(group["method"] == method) & (group["best"].abs() > 0)]
            for column, style in ((1, "-"), (2, "--")) if len(own) else ():
                curves = np.array(
                    [
                        _at(times, history, column) / best - 1
                        for history, best in zip(own["history"], own["best"], strict=True)
                    ]
                )
                # Runs that never have a value are left out, and the line starts when all others do.
                curves = curves[~np.isnan(curves[:, -1])]
                if len(curves):
                    mean = curves.mean(axis=0)
                    axes.step(times, mean, style, where="post", color=colour(index), linewidth=1.5)
        axes.set_yscale("symlog", linthresh=0.001, linscale=0.6)
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{100 * value:+g}%" if value else "0")
        )
        axes.set_ylabel("distance from the best objective")
        _logarithmic(axes, "time since the run began (log scale)", _duration)
    about = (
        "The objective (solid) and the bound (dashed) against the best objective in the study, "
        f"as means over runs.{some}"
    )
    return _picture(study, figure, "Objective and bound over time", about)


def _at(times: Floats, history: Floats, column: int) -> Floats:
    rows = np.searchsorted(history[:, 0], times * (1 + 1e-9), side="right")
    return np.concatenate([[np.nan], history[:, column]])[rows]


def _times_to_target(study: Study, runs: pd.DataFrame) -> Picture:
    figure, panels, some = _panels(runs, alone=runs["seed"].nunique() >= 3)
    for axes, group in panels:
        for index, method in enumerate(study.methods):
            times = np.sort(group.loc[group["method"] == method, "reached"].to_numpy())
            chance = (np.arange(len(times)) + 0.5) / max(len(times), 1)
            reached, marker = np.isfinite(times), "o" if len(times) <= 200 else ""
            axes.plot(times[reached], chance[reached], marker=marker, ms=3, color=colour(index))
        if np.isinf(group["reached"]).all():
            axes.text(0.5, 0.5, "no run reached the target", ha="center", transform=axes.transAxes)
            axes.set_xlim(_SHORTEST, max(group["seconds"].max(), 1))
        _shares(axes)
        _logarithmic(axes, "time to reach the target (log scale)", _duration)
    about = (
        "The i-th quickest of n runs is drawn at (i − ½) / n. The target is the run's own if it "
        f"has one, else the reference value, else the best objective in the study.{some}"
    )
    return _picture(study, figure, "Time to target", about)


def _profiles(study: Study, runs: pd.DataFrame) -> Picture:
    figure = Figure(figsize=(10.5, 3.5), layout="constrained")
    proving = runs["seconds"].clip(lower=_SHORTEST).where(runs["proved"])
    measures = {
        "Solution quality": runs["deviation"],
        "Time to target": runs["reached"].replace(np.inf, np.nan),
        "Time to proof": proving,
    }
    measures = {title: values for title, values in measures.items() if values.notna().any()}
    for place, (title, values) in enumerate(measures.items()):
        axes = figure.add_subplot(1, len(measures), place + 1, title=title)
        if place:
            values = values / values.groupby([runs["instance"], runs["seed"]]).transform("min")
        start, end = float(place > 0), max(1.1 * values.max(), 2 if place else 1e-3)
        for index, method in enumerate(study.methods):
            own = np.sort(values[runs["method"] == method].dropna().to_numpy())
            share = np.arange(len(own) + 1) / (study.runs["method"] == method).sum()
            axes.step([start, *own, end], [*share, share[-1]], where="post", color=colour(index))
        _shares(axes)
        if place:
            _logarithmic(axes, "time ÷ the quickest method's (log scale)", "{:,.10g}×".format)
        else:
            axes.set_xlabel("distance from the best objective")
            axes.xaxis.set_major_formatter(PercentFormatter(1))
            axes.locator_params(axis="x", nbins=4)
    about = (
        "The share of each method's runs within a given distance of the best objective, or within "
        "a given factor of the quickest method on the same instance and seed. Higher is better."
    )
    return _picture(study, figure, "Performance profiles", about)


def _shares(axes: Axes) -> None:
    axes.set(ylim=(-0.02, 1.02), ylabel="share of the runs")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _logarithmic(axes: Axes, label: str, written: Callable[[float], str]) -> None:
    """A logarithmic x-axis with at least three labelled ticks, each with its unit."""
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    high = max(high, 11 * low)
    axes.set_xlim(low, high)
    steps = (1, 2, 5) if high < 60 * low else (1, 3) if high < 1000 * low else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: written(value)))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _duration(seconds: float) -> str:
    return f"{1000 * seconds:g} ms" if seconds < 0.099 else f"{seconds:,g} s"


def _picture(study: Study, figure: Figure, title: str, about: str) -> Picture:
    lines = [Line2D([], [], color=colour(index)) for index in range(len(study.methods))]
    legend = figure.legend(
        lines, ["-"] * len(lines), loc="outside upper center", ncols=5, frameon=False
    )
    # Set afterwards, since matplotlib hides a label that starts with an underscore.
    for text, method in zip(legend.get_texts(), study.methods, strict=True):
        text.set_text(method)
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(
        title, about, f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    )
