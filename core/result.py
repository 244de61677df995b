"""The outcome of a run, and its stored form."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from tightgap.core.check import Solution
from tightgap.core.errors import InputError
from tightgap.core.files import check_version
from tightgap.core.options import convert
from tightgap.core.tolerances import relative_gap

FORMAT = 1


@dataclass(frozen=True, repr=False, kw_only=True)
class Outcome:
    """The fields of a result. `tightgap.Result` adds what needs the problem: summary and plot."""

    problem: str
    instance: str | None = None
    method: str = ""
    seed: int = 0
    status: str = "unknown"
    stop_reason: str | None = None
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    message: str | None = None
    stats: dict[str, Any] = field(default_factory=dict)
    history: list[list[float | None]] = field(default_factory=list)
    solution: Solution | None = None

    @property
    def gap(self) -> float | None:
        """|objective - bound| / |objective|, or None where either is not known."""
        return relative_gap(self.objective, self.bound)

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON object."""
        content: dict[str, Any] = {"format": FORMAT}
        for each in dataclasses.fields(Outcome):
            content[each.name] = getattr(self, each.name)
            if each.name == "bound":
                content["gap"] = self.gap
        return content

    def to_json(self) -> str:
        """The result as JSON text."""
        return json.dumps(self.to_dict(), allow_nan=False)

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Self:
        """The result that `to_dict` gave."""
        check_version(content.get("format"), FORMAT)
        if "problem" not in content or "solution" not in content:
            raise InputError('not a result: it needs the fields "problem" and "solution"')
        values: dict[str, Any] = {}
        for each in dataclasses.fields(Outcome):
            value = content.get(each.name)
            if value is None and each.name != "problem":
                continue
            container = {"stats": dict, "history": list, "solution": dict}.get(each.name)
            if container and not isinstance(value, container):
                raise InputError(f"{each.name} must be a JSON {container.__name__}")
            values[each.name] = value if container else convert(each.name, value, each.type)
        return cls(**values)
