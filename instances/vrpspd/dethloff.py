"""Dethloff's own files: capacity, customers, the matrix, then delivery and pickup pairs."""

import re

import numpy as np

from tightgap.core.errors import InputError
from tightgap.instances.lines import all_numbers
from tightgap.instances.problem import Fields


def recognises(text: str) -> bool:
    """Two lone numbers, and then the zero that starts the matrix."""
    return bool(re.match(r"\s*[\d.]+\s*\n\s*\d+\s*\n\s*(0+\.?0*|\.0+)\s*\n", text))


def parse(text: str) -> Fields:
    values = all_numbers(text)
    if len(values) < 2 or values[1] < 1 or not values[1].is_integer():
        raise InputError("a Dethloff file starts with the capacity and the number of customers")
    customers = int(values[1])
    cells = (customers + 1) ** 2
    if len(values) != 2 + cells + 2 * customers:
        raise InputError(
            f"{customers} customers need {2 + cells + 2 * customers} numbers, "
            f"but the file has {len(values)}"
        )
    loads = np.vstack([[0, 0], values[2 + cells :].reshape(customers, 2)])
    return {
        "capacity": values[0],
        "distance": values[2 : 2 + cells].reshape(customers + 1, -1),
        "delivery": loads[:, 0],
        "pickup": loads[:, 1],
    }
