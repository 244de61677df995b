"""The `tightgap` command. Each command imports what it needs, so that --help is quick."""

import math
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tightgap import __version__
from tightgap.core.errors import InputError, unknown
from tightgap.core.tolerances import OPTIMALITY

if TYPE_CHECKING:
    from tightgap.instances.problem import Problem

app = typer.Typer(
    help="Logistics optimisation where every answer is checked and comes with a bound.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
study = typer.Typer(help="Run and report gap studies.", no_args_is_help=True)
app.add_typer(study, name="study")


def _option(about: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=about, metavar=metavar, show_default=False)


Instance = Annotated[
    str, typer.Argument(help="A file, a folder of tables, a bundled sample or a catalogue name.")
]
Reading = Annotated[
    list[str] | None,
    _option(
        "How to read it: a scalar field, a scale, a table or a column.",
        "--read",
        metavar="KEY=VALUE",
    ),
]
Settings = Annotated[
    list[str] | None, _option("An option; give it once for each.", "--set", metavar="KEY=VALUE")
]
Seed = Annotated[int, _option("The seed of all random choices.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tightgap {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


@app.command()
def solve(
    instance: Instance,
    method: Annotated[str, _option("See `tightgap list methods`; auto by default.")] = "auto",
    solver: Annotated[str, _option("What mip runs on: highs or scip.")] = "highs",
    time_limit: Annotated[float | None, _option("Seconds; 60 if no limit is given.")] = None,
    iterations: Annotated[int | None, _option("Stop after so many steps.")] = None,
    target: Annotated[float | None, _option("Stop at a solution this good.")] = None,
    gap: Annotated[float | None, _option("Stop at this proved gap (0.01 is 1%).")] = None,
    seed: Seed = 0,
    threads: Annotated[int | None, _option("The machine's cores by default.")] = None,
    start: Annotated[Path | None, _option("A saved result or plan to start from.")] = None,
    read: Reading = None,
    settings: Settings = None,
    as_json: Annotated[bool, _option("Print the result as JSON.", "--json")] = False,
    out: Annotated[
        list[Path] | None,
        _option("Save the result (.json) or plan (.xlsx, .csv, .geojson, .sol); may be repeated."),
    ] = None,
    plot: Annotated[Path | None, _option("Save a picture (.png, .svg or .pdf).")] = None,
) -> None:
    """Solve an instance: a checked solution, a bound and the gap between them."""
    from tightgap import _methods, _plans, _result, _solve
    from tightgap.core.files import blaming, check_writable
    from tightgap.core.options import build

    problem = _problem(instance, read)
    options = _pairs("--set", settings)
    build(_methods.method_of(problem.kind, method).options(), options, f"{method} option")
    suffixes = {path: _plans.check_result_path(path, problem.kind, problem) for path in out or []}
    for path in suffixes:
        check_writable(path)
        if any(
            path.resolve() == Path(source).resolve()
            for source in [instance, *_pairs("--read", read).values()]
            if isinstance(source, str)
        ):
            raise InputError(f"{path}: the plan would overwrite the data that it is made from")
    if plot is not None:
        _result.check_picture_path(plot)
        check_writable(plot)
    first = None
    if start is not None:
        with blaming(start):
            first = _solve.checked_start(problem, _stored(start, problem)[0])

    result = _solve.solve(
        problem,
        method,
        time_limit=time_limit,
        iterations=iterations,
        target=target,
        gap=gap,
        seed=seed,
        threads=threads,
        solver=solver,
        start=first,
        progress=True,
        **options,
    )
    try:
        for path, suffix in suffixes.items():
            if result.solution is not None or suffix == ".json":
                result.save(path)
            else:
                print(f"note: {path} was not written, since there is no plan", file=sys.stderr)
    finally:
        print(result.to_json() if as_json else result._for_terminal(), flush=True)
    if plot is not None and result.solution is not None:
        result.plot(plot)
    if result.stop_reason == "interrupted":
        raise typer.Exit(130)
    raise typer.Exit(1 if result.solution is None else 0)


@app.command()
def check(
    instance: Instance,
    result: Annotated[
        Path, typer.Argument(help="A saved result (.json) or plan (.xlsx, .csv, .sol).")
    ],
    read: Reading = None,
) -> None:
    """Recompute a result's objective, and list each rule that its solution breaks."""
    from tightgap import _solve
    from tightgap.core.check import Check
    from tightgap.core.files import blaming

    problem = _problem(instance, read)
    with blaming(result):
        solution, claimed = _stored(result, problem)
        missing = Check(None, ("the result holds no solution",))
        verdict = missing if solution is None else _solve.check(problem, solution)
    print(verdict)
    if claimed is not None and verdict.objective is not None:
        if not math.isclose(claimed, verdict.objective, rel_tol=OPTIMALITY):
            print(f"The file states the objective {claimed:.10g}, which is not this solution's.")
    raise typer.Exit(0 if verdict else 1)


@app.command()
def inspect(
    file: Annotated[str, typer.Argument(help="A file, or a folder of tables.")],
    read: Reading = None,
) -> None:
    """Show how a file is understood, table by table and column by column, without solving."""
    from tightgap.instances.reading import account_of

    account, is_read = account_of(file, _pairs("--read", read))
    print(account)
    raise typer.Exit(0 if is_read else 2)


@app.command()
def export(
    instance: Instance,
    file: Annotated[
        Path, typer.Argument(help=".json or .xlsx: the instance; .lp or .mps: its model.")
    ],
    read: Reading = None,
    settings: Settings = None,
) -> None:
    """Write an instance, or its formulation (--set formulation=NAME) for any solver."""
    from tightgap import _export

    options = _pairs("--set", settings)
    for key in options.keys() - {"formulation"}:
        raise unknown("export option", key, ["formulation"])
    _print_notes(_export.export(_problem(instance, read), file, options.get("formulation")))


@app.command("compile")
def compile_kernels(
    problems: Annotated[
        list[str] | None, typer.Argument(help="Such as vrp or hub; all if none is named.")
    ] = None,
) -> None:
    """Compile the kernels now, so that no first run has to: for images and CI."""
    from tightgap import _compile, _methods

    started = time.perf_counter()
    for name in _compile.compile_kernels(problems or _methods.METHODS):
        print(f"{time.perf_counter() - started:4.0f} s  compiled {name}", flush=True)


@app.command()
def generate(
    problem: Annotated[str, typer.Argument(help="The kind of problem, such as vrpspd.")],
    out: Annotated[Path, _option("Where to write it, as for export.")],
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Write a random instance. As .xlsx it is a workbook to fill in."""
    from tightgap import _export, _solve

    instance = _solve.generate(problem, **({"seed": seed} | _pairs("--set", settings)))
    if out.suffix.lower() == ".xlsx":
        instance = _export.with_names(instance)
    _print_notes(_export.export(instance, out))


@app.command("list")
def list_(what: Annotated[str, typer.Argument(metavar="methods|instances")]) -> None:
    """List the methods of each problem, or the samples and catalogue instances."""
    if what == "methods":
        from tightgap._methods import METHODS

        for kind, methods in METHODS.items():
            for name, row in methods.items():
                print(f"{kind:<9} {name:<10} {row.about}")
    elif what == "instances":
        from tightgap.instances import catalogue

        for name in catalogue.samples():
            print(f"{name:<30} {name.removesuffix('-sample'):<9} bundled")
        for name, entry in sorted(catalogue.entries().items()):
            value = "" if entry.reference is None else f"{entry.reference:.12g}"
            print(f"{name:<30} {entry.problem:<9} {entry.reference_kind} {value}".rstrip())
    else:
        raise unknown("list", what, ["methods", "instances"])


@study.command("run")
def study_run(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml")],
    out: Annotated[Path, _option("The study's folder. Runs already in it are not repeated.")],
    workers: Annotated[
        int | None, _option("Runs at a time; the machine's cores by default.")
    ] = None,
    scheduler: Annotated[str | None, _option("A Dask scheduler to use instead.")] = None,
    retry_failed: Annotated[bool, _option("Repeat failed runs too.", "--retry-failed")] = False,
) -> None:
    """Do the runs that the folder still lacks."""
    from tightgap.study import run

    run(file, out, workers=workers, scheduler=scheduler, retry_failed=retry_failed, progress=True)
    _sum_up(out, f"Next: tightgap study report {out}")


@study.command("report")
def study_report(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write runs.csv, report.html, tables.md and tables.tex into the study's folder."""
    from tightgap.study import report

    report(folder)
    _sum_up(folder, f"Open {folder / 'report.html'}")


def _sum_up(folder: Path, next_step: str) -> None:
    from tightgap.study._frames import contradictions, read_study

    runs = read_study(folder).runs
    print(f"{len(runs)} runs, {(runs['status'] == 'failed').sum()} failed. {next_step}")
    for contradiction in contradictions(runs):
        print(f"WARNING: {contradiction}", file=sys.stderr)


def _problem(instance: str, read: list[str] | None) -> "Problem":
    from tightgap.instances.catalogue import read_or_load

    problem = read_or_load(instance, **_pairs("--read", read))
    _print_notes(problem.notes)
    return problem


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def _stored(path: Path, problem: "Problem") -> tuple[Any, float | None]:
    """The solution in a result or a plan, and the objective that the file states."""
    from tightgap._stored import read_solution

    stored = read_solution(path, problem)
    _print_notes(stored.notes)
    return stored.solution, stored.objective


def _pairs(flag: str, words: list[str] | None) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for word in words or []:
        key, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"{flag} takes KEY=VALUE, not {word!r}")
        key, value = key.strip(), value.strip()
        pairs[key] = [*pairs.get(key, []), value] if key == "ignore" else value
    return pairs


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A console may lack a label's letters.
    try:
        app(prog_name="tightgap")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
