"""The table of problems."""

from tightgap.core.errors import unknown
from tightgap.instances import hub, ndp_uof, vrpspd
from tightgap.instances.problem import Family

FAMILIES: dict[str, Family] = {
    "vrpspd": vrpspd.FAMILY,
    "hub": hub.FAMILY,
    "ndp-uof": ndp_uof.FAMILY,
}


def family_of(kind: object) -> Family:
    if not isinstance(kind, str) or kind not in FAMILIES:
        raise unknown("problem", kind, FAMILIES)
    return FAMILIES[kind]
