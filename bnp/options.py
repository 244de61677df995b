"""The switches of column generation and branch-and-price."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

from tightgap.core.errors import InputError
from tightgap.core.options import between


@dataclass(frozen=True)
class PricingOptions:
    """A switch left at None takes the preset's value: on for "modern", off for "thesis"."""

    preset: Literal["modern", "thesis"] = "modern"
    warm_start: bool = True
    label_megabytes: float = between(2000.0, 0)
    #: The most columns added in a round.
    columns: int = between(100, 1, 10_000)
    smoothing: bool | None = None
    #: For the modern pricer.
    heuristic_pricing: bool = True
    ng_size: int = between(8, 1)
    #: For the thesis's pricer, section 5.3.3.
    drop_customers: bool = True
    completion_bounds: bool = True
    incomplete_dominance: bool = True

    @property
    def is_thesis(self) -> bool:
        return self.preset == "thesis"

    def uses(self, switch: str) -> bool:
        value = getattr(self, switch, False)
        return not self.is_thesis if value is None else bool(value)

    def without_strengthening(self) -> "BranchAndPriceOptions":
        """The same pricing, with nothing that would raise the root bound."""
        off: dict[str, Any] = {
            field.name: False for field in dataclasses.fields(BranchAndPriceOptions)
        }
        return BranchAndPriceOptions(**(off | vars(self)))


@dataclass(frozen=True)
class BranchAndPriceOptions(PricingOptions):
    capacity_cuts: bool | None = None
    strong_branching: bool | None = None
    #: These three need the modern pricer.
    subset_cuts: bool | None = None
    arc_fixing: bool | None = None
    enumeration: bool | None = None

    def __post_init__(self) -> None:
        for switch in ("subset_cuts", "arc_fixing", "enumeration"):
            if self.is_thesis and self.uses(switch):
                raise InputError(f"{switch} needs the modern pricer, not preset=thesis")
