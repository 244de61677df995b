"""Logistics optimisation where every answer is checked and comes with a bound.

The public interface is what `__all__` lists here, in `tightgap.study` and in `tightgap.bnp`.
Every other module is private, and may change in any release.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from tightgap._formulation import Formulation
    from tightgap._result import Result
    from tightgap._signatures import generate, load, read
    from tightgap._solve import check, formulate, solve
    from tightgap.core.check import Check
    from tightgap.core.errors import InputError
    from tightgap.instances.dispatch.problem import Dispatch
    from tightgap.instances.fcnd.problem import FixedChargeDesign
    from tightgap.instances.hub.problem import HubLocation
    from tightgap.instances.ndp_uof.problem import UserOptimalDesign
    from tightgap.instances.prp_ump.problem import WellRouting
    from tightgap.instances.reading import inspect
    from tightgap.instances.snd.problem import ServiceNetwork
    from tightgap.instances.vrp.problem import VehicleRouting
    from tightgap.instances.vrpspd.problem import VRPSPD

__version__ = "0.1.0"

__all__ = [
    "VRPSPD",
    "Check",
    "Dispatch",
    "FixedChargeDesign",
    "Formulation",
    "HubLocation",
    "InputError",
    "Result",
    "ServiceNetwork",
    "UserOptimalDesign",
    "VehicleRouting",
    "WellRouting",
    "check",
    "formulate",
    "generate",
    "inspect",
    "load",
    "read",
    "solve",
]

# Names are imported on first use, so that `tightgap --help` does not wait for numpy.
_HOMES = {
    "VRPSPD": "instances.vrpspd.problem",
    "Check": "core.check",
    "Dispatch": "instances.dispatch.problem",
    "FixedChargeDesign": "instances.fcnd.problem",
    "Formulation": "_formulation",
    "HubLocation": "instances.hub.problem",
    "InputError": "core.errors",
    "Result": "_result",
    "ServiceNetwork": "instances.snd.problem",
    "UserOptimalDesign": "instances.ndp_uof.problem",
    "VehicleRouting": "instances.vrp.problem",
    "WellRouting": "instances.prp_ump.problem",
    "check": "_solve",
    "formulate": "_solve",
    "generate": "_solve",
    "inspect": "instances.reading",
    "load": "instances.catalogue",
    "read": "instances.reading",
    "solve": "_solve",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("bnp", "study"):
            return _import_module(f"tightgap.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'tightgap' has no attribute {name!r}")
        return getattr(_import_module(f"tightgap.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
