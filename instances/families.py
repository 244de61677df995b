"""The table of problems."""

from tightgap.core.errors import unknown
from tightgap.instances import dispatch, fcnd, hub, ndp_uof, prp_ump, snd, vrp, vrpspd
from tightgap.instances.problem import Family

FAMILIES: dict[str, Family] = {
    "vrpspd": vrpspd.FAMILY,
    "vrp": vrp.FAMILY,
    "hub": hub.FAMILY,
    "ndp-uof": ndp_uof.FAMILY,
    "fcnd": fcnd.FAMILY,
    "dispatch": dispatch.FAMILY,
    "snd": snd.FAMILY,
    "prp-ump": prp_ump.FAMILY,
}

#: The order in which problems are offered a set of tables: the more particular columns first.
#: The reader of vrp gives a vrpspd where that will do.
RECOGNITION = ("dispatch", "snd", "vrp", "prp-ump", "hub", "fcnd", "ndp-uof")


def family_of(kind: object) -> Family:
    if not isinstance(kind, str) or kind not in FAMILIES:
        raise unknown("problem", kind, FAMILIES)
    return FAMILIES[kind]
