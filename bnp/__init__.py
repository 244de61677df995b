"""Column generation and branch-and-price. Only the pricer is public; see docs/pricing.md."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from tightgap.bnp.pricing.pricer import PricedRoutes, Pricer

__all__ = ["PricedRoutes", "Pricer"]

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # On first use, so that the quick bounds in this package load without numba.
        if name not in __all__:
            raise AttributeError(f"module 'tightgap.bnp' has no attribute {name!r}")
        from tightgap.bnp.pricing import pricer

        return getattr(pricer, name)
