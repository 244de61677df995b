"""What a checker says about a solution."""

from dataclasses import dataclass, field
from typing import Any

#: A solution in the JSON form of its problem, such as {"routes": [[3, 1], [2]]}.
Solution = dict[str, Any]


@dataclass(frozen=True)
class Check:
    """The recomputed objective and each broken rule, in words. True when no rule is broken."""

    objective: float | None
    violations: tuple[str, ...] = ()
    #: Further figures by name, such as the parts of the cost.
    details: dict[str, float] = field(default_factory=dict)

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.feasible

    def __str__(self) -> str:
        objective = "unknown" if self.objective is None else f"{self.objective:.10g}"
        details = ", ".join(f"{name} {value:.10g}" for name, value in self.details.items())
        objective += f" ({details})" if details else ""
        if self.feasible:
            return f"feasible, objective {objective}"
        broken = "".join(f"\n- {violation}" for violation in self.violations)
        return f"not feasible, objective {objective}{broken}"
