"""Files may list the depot anywhere, and a problem has it as node 0."""

import numpy as np

from tightgap.instances.problem import Fields


def depot_first(depot: int, nodes: int) -> list[int]:
    """By node of the problem, its position in the file. The customers keep their order."""
    return [depot, *range(depot), *range(depot + 1, nodes)]


def with_depot_first(fields: Fields, depot: int) -> Fields:
    """The fields of a problem, given in the file's order and with labels, in the problem's."""
    if depot == 0:
        return fields
    order = depot_first(depot, len(fields["labels"]))
    moved: Fields = {"labels": [fields["labels"][position] for position in order]}
    for key in ("delivery", "pickup", "service", "coordinates"):
        if fields.get(key) is not None:
            moved[key] = fields[key][order]
    if fields.get("distance") is not None:
        moved["distance"] = fields["distance"][np.ix_(order, order)]
    return fields | moved
