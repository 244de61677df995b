"""A column that says of each row whether it is a depot, a delivery or a pickup."""

from tightgap.instances.tables.cells import flag_of, is_nothing, key_of, text_of
from tightgap.instances.tables.columns import Column, option
from tightgap.instances.tables.routing.stops import Stops
from tightgap.instances.tables.vocabulary import DELIVERY, DEPOT, PICKUP

_CUSTOMER = "customer customers client cliente kunde stop order job visit service both"
_KINDS = {
    **dict.fromkeys(f"{DEPOT} origin start source plant factory".split(), "depot"),
    **dict.fromkeys(f"{DELIVERY} unload unloading".split(), "delivery"),
    **dict.fromkeys(f"{PICKUP} pick".split(), "pickup"),
    **dict.fromkeys(_CUSTOMER.split(), "customer"),
}
#: Single letters mean something only together.
_LETTERS = ({"d": "depot", "c": "customer"}, {"d": "delivery", "p": "pickup", "depot": "depot"})
#: What else may be listed among stops, without being one.
_OTHER = ("station", "charg", "satellite", "transfer", "landfill", "dump", "disposal", "end")


def read_kinds(stops: Stops) -> list[str | None]:
    """By node "depot", "delivery", "pickup" or "customer", where a column says which."""
    found = []
    for part, column in [*stops.columns("pickup")]:
        if _pickup_flags(column):
            part.table.drop("pickup")
    for part, column in [*stops.columns("type"), *stops.unused()]:
        is_named = column in part.table.columns_of("type")
        if kinds := _pickup_flags(column) or _kinds_in(column, is_named):
            column.use_as("type")
            found.append(part.spread(kinds))
        else:
            column.pass_over()
    merged: list[str | None] = [None] * stops.count
    for kinds in found:
        for node, kind in enumerate(kinds):
            merged[node] = kind if merged[node] in (None, "customer") and kind else merged[node]
    return merged


def _pickup_flags(column: Column) -> list[str | None] | None:
    """From a column such as `is_pickup`. Under a plain `pickup`, 0 and 1 are amounts."""
    if column.key.removeprefix("is") not in PICKUP.split():
        return None
    flags = [False if is_nothing(cell) else flag_of(cell) for cell in column.cells]
    is_in_words = any(text_of(cell).isalpha() for cell in column.cells if not is_nothing(cell))
    if None in flags or not (is_in_words or column.key.startswith("is")):
        return None
    return ["pickup" if flag else None for flag in flags]


def _kinds_in(column: Column, is_named: bool) -> list[str | None] | None:
    """None unless the column marks a depot or a pickup, or has nothing but known words."""
    if not any(isinstance(cell, str) for cell in column.cells[:200]):
        return None
    words = [None if is_nothing(cell) else key_of(text_of(cell)) for cell in column.cells]
    present = {word for word in words if word}
    is_named |= present == {"p", "d"}
    known = next((each for each in _LETTERS if is_named and {"d"} < present <= {*each}), _KINDS)
    kinds, strange = {known[word] for word in present & {*known}}, present - {*known}
    if not kinds & {"depot", "pickup"}:
        return (
            [word and known[word] for word in words] if is_named and kinds and not strange else None
        )
    if strange and not is_named:
        return None
    for row, word in enumerate(words):
        # Beside a depot, `shop` and `hotel` are customers. Beside `customer`, they are not.
        if word in strange and (
            kinds != {"depot"} or any(map(word.startswith, _OTHER)) or "station" in word
        ):
            raise column.error(
                row,
                f"is {text_of(column.cells[row])[:40]!r}, which is no depot, customer, delivery or "
                f"pickup. To visit every row, give the reading options "
                f"{option('ignore', column.heading)} and depot=NAME",
            )
    return [word and known.get(word, "customer") for word in words]


def flagged_depots(stops: Stops) -> list[int]:
    """The nodes that a column such as `is_depot` marks."""
    marked = []
    for part, column in [*stops.columns("depot")]:
        flags = [False if is_nothing(cell) else flag_of(cell) for cell in column.cells]
        nodes = [node for node, flag in enumerate(part.spread(flags)) if flag]
        # Under a plain `depot`, 0 and 1 may be the depots that serve the customers.
        if None in flags or (
            not column.key.startswith("is") and any(n in stops.loaded for n in nodes)
        ):
            continue
        marked += nodes
        column.use_as("depot flag")
        del part.table.header.columns["depot"]
    return marked
