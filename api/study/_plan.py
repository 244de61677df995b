"""From a study file to its runs. Everything is validated here, before the first run starts."""

import dataclasses
import hashlib
import json
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tightgap._methods import full_formulation_of, method_of
from tightgap._own_method import require_fit
from tightgap._solve import Solver
from tightgap.core.budget import Budget
from tightgap.core.errors import InputError
from tightgap.core.files import PathLike, blaming, check_version, read_text
from tightgap.core.options import between, build, convert
from tightgap.study._fields import as_list, as_table, only_keys, seeds_of
from tightgap.study._functions import Function, function_of
from tightgap.study._instances import StudyInstance, instances_of

FORMAT = 1

_LIMITS = ("time_limit", "iterations", "target", "gap", "threads", "timeout")
_METHOD_KEYS = ("label", "method", "function", "solver", "options", *_LIMITS)


@dataclass(frozen=True)
class Method:
    label: str
    #: One of ours by name, or the user's own.
    name: str | None
    function: Function | None
    solver: str
    options: dict[str, Any]
    limits: dict[str, Any]


@dataclass(frozen=True)
class Task:
    instance: StudyInstance
    method: Method
    budget: Budget
    #: Seconds after which the run counts as hung.
    timeout: float

    @property
    def settings(self) -> dict[str, Any]:
        """All that decides what the run does, apart from the instance."""
        method = self.method
        what = method.name or f"function {method.function and method.function.fingerprint}"
        return {"method": what, "solver": method.solver, "options": method.options} | {
            key: value for key, value in vars(self.budget).items() if value is not None
        }

    @property
    def key(self) -> str:
        identity = [self.instance.name, self.instance.checksum, self.method.label, self.settings]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class StudyPlan:
    title: str
    instances: list[StudyInstance]
    tasks: list[Task]


@dataclass(frozen=True)
class _Growing:
    """A limit of base + per_size × size^power, up to `most`."""

    base: float = between(0.0, 0)
    per_size: float = between(0.0, 0)
    power: float = between(1.0, 0, 10)
    most: float = between(math.inf, 0)


@dataclass(frozen=True)
class _Near:
    within_percent: float = between(0.0, 0)


def plan_of(study: PathLike | Mapping[str, Any]) -> StudyPlan:
    if isinstance(study, Mapping):
        return _plan(study, Path(), "Gap study")
    with blaming(study):
        try:
            content = tomllib.loads(read_text(study))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        return _plan(content, Path(study).parent, Path(study).stem)


def _plan(content: Mapping[str, Any], folder: Path, title: str) -> StudyPlan:
    only_keys(content, ("format", "title", "instances", "methods", "seeds", *_LIMITS))
    check_version(content.get("format", FORMAT), FORMAT)
    shared = {key: content[key] for key in _LIMITS if key in content}
    seeds = seeds_of(content.get("seeds", [0]))
    methods: list[Method] = []
    for index, entry in enumerate(as_list("methods", content.get("methods"))):
        with blaming(f"methods[{index}]"):
            method = _method(entry, shared, folder)
            if method.label in (other.label for other in methods):
                raise InputError(f"the label {method.label!r} is used twice; give each its own")
            methods.append(method)
    instances = instances_of(as_list("instances", content.get("instances")), folder)

    tasks = []
    for instance in instances:
        budgets = []
        for method in methods:
            with blaming(f"{method.label} on {instance.name}"):
                _require_fit(method, instance)
                budgets.append(_budget(method.limits, instance))
        # Methods take turns on an instance, so that all meet the machine in the same state.
        for seed in seeds:
            for method, (budget, timeout) in zip(methods, budgets, strict=True):
                tasks.append(
                    Task(instance, method, dataclasses.replace(budget, seed=seed), timeout)
                )
    return StudyPlan(convert("title", content.get("title", title), str), instances, tasks)


def _method(entry: object, shared: dict[str, Any], folder: Path) -> Method:
    if isinstance(entry, str) or callable(entry):
        entry = {"function" if callable(entry) else "method": entry}
    table = as_table("a method", entry)
    only_keys(table, _METHOD_KEYS)
    if "method" in table and "function" in table:
        raise InputError("give either method or function, not both")
    function = function_of(table["function"], folder) if "function" in table else None
    name = None if function else convert("method", table.get("method", table.get("label")), str)
    options = dict(as_table("options", table.get("options", {})))
    try:
        json.dumps(options)
    except (TypeError, ValueError):
        raise InputError("options must be numbers, text, true or false, or lists of them") from None
    if function:
        require_fit(function.load(), options)
    return Method(
        label=convert("label", table.get("label", function.name if function else name), str),
        name=name,
        function=function,
        solver=convert("solver", table.get("solver", "highs"), Solver),
        options=options,
        limits=shared | {key: table[key] for key in _LIMITS if key in table},
    )


def _require_fit(method: Method, instance: StudyInstance) -> None:
    if method.name is not None:
        row = method_of(instance.kind, method.name)
        options: Any = build(row.options(), method.options, f"{method.name} option")
        row.require_fit(instance)
        if method.name == "mip":
            full_formulation_of(instance.kind, options.formulation).require_fit(instance)


def _budget(limits: dict[str, Any], instance: StudyInstance) -> tuple[Budget, float]:
    limits = dict(limits)
    for key in ("time_limit", "iterations"):
        if isinstance(limits.get(key), Mapping):
            rule = build(_Growing, limits[key], f"{key} key")
            value = min(rule.base + rule.per_size * instance.size**rule.power, rule.most)
            limits[key] = math.ceil(value) if key == "iterations" else value
    target = limits.get("target")
    if target == "reference" or isinstance(target, Mapping):
        near = build(_Near, {} if target == "reference" else target, "target key")
        if instance.reference is None:
            raise InputError("the target needs a reference value, and this instance has none")
        slack = max(abs(instance.reference) * near.within_percent / 100, instance.rounding)
        limits["target"] = instance.reference + (-slack if instance.maximise else slack)
    timeout = convert("timeout", limits.pop("timeout", None), float | None, 0)
    budget = build(Budget, limits)
    usual = 3600 if budget.seconds == math.inf else 1.5 * budget.seconds + 10
    return budget, usual if timeout is None else timeout
