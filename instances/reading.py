"""From a file, a folder or data frames to a problem."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from tightgap.core.errors import InputError, unknown
from tightgap.core.files import blaming, check_version, decode, parse_json, read_bytes, read_text
from tightgap.core.options import convert
from tightgap.instances.families import FAMILIES, RECOGNITION, family_of
from tightgap.instances.problem import FORMAT, Family, Fields, Problem
from tightgap.instances.tables import account, grids, tntp, workbooks
from tightgap.instances.tables.cells import key_of
from tightgap.instances.tables.headers import rank_of
from tightgap.instances.tables.phrases import FIELDS
from tightgap.instances.tables.settings import read_settings, stated_problem
from tightgap.instances.tables.table_set import SUFFIXES, TableSet
from tightgap.instances.vrp.problem import fields_from

#: The order is that in which they are tried, and the routing formats are the most particular.
_FORMATS = {
    name: (family, each)
    for family in (FAMILIES["prp-ump"], FAMILIES["vrp"], *FAMILIES.values())
    for name, each in family.formats.items()
}
_KNOWN = ["json", "table", "tntp", *_FORMATS]


def read(path: Any, /, **options: Any) -> Problem:
    """Read a problem from a file, a folder of tables, a data frame, or a dictionary of frames.

    The format is recognised from the content unless `format=` names it. `distance_scale=` and
    `flow_scale=` change units, and then any scalar field of the problem (`vehicles=None`,
    `capacity=100`) replaces what the file says. Tables take more options; see docs/tables.md.
    """
    return _read(path, options, TableSet)


def inspect(path: Any, /, **options: Any) -> str:
    """How `read` understands a source, table by table and column by column, for a person to read.

    A refusal is not raised. It ends the account of what was understood up to then.
    """
    return account_of(path, options)[0]


def account_of(path: Any, options: dict[str, Any]) -> tuple[str, bool]:
    """The text that `inspect` gives, and whether the source could be read."""
    seen: list[TableSet] = []

    def watched(options: dict[str, Any]) -> TableSet:
        seen.append(TableSet(options))
        return seen[0]

    try:
        outcome: Problem | InputError = _read(path, options, watched)
    except InputError as error:
        outcome = error
    return account.text(next(iter(seen), None), outcome), isinstance(outcome, Problem)


def _read(
    path: Any, options: dict[str, Any], new_tables: Callable[[dict[str, Any]], TableSet]
) -> Problem:
    wanted = options.pop("format", None)
    if not isinstance(path, str | os.PathLike):
        tables = new_tables(options)
        for name, table in path.items() if isinstance(path, Mapping) else [("table", path)]:
            tables.add(table, str(name), str(table) if isinstance(table, str | Path) else "")
        return _from_tables(tables, None)
    with blaming(path):
        file = Path(path)
        if wanted is not None and wanted not in _KNOWN:
            raise unknown("format", wanted, _KNOWN)
        is_table = wanted == "table" or os.path.isdir(file) or workbooks.is_workbook(file)
        text, guessed = (
            ("", False) if is_table else decode(read_bytes(file), options.get("encoding"))
        )
        found = "table" if is_table else wanted or _recognise(text, file, options)
        if found in ("table", "tntp"):
            tables = new_tables(options)
            if found == "tntp":
                tntp.add_network(tables, file, text, options.get("problem"))
            elif is_table:
                tables.add(file)
            else:
                tables.add_decoded(file, text, guessed)
            return _from_tables(tables, file.resolve().stem)
        options.pop("encoding", None)
        if found == "json":
            family, fields = _from_json(parse_json(text))
        else:
            family, fields = _FORMATS[found][0], _FORMATS[found][1].parse(text)
            family = family_of(fields.pop("problem")) if "problem" in fields else family
        if fields.get("name") is None:
            fields["name"] = file.stem
        return _make(family, fields, options)


def from_dict(content: Mapping[str, Any]) -> Problem:
    """The problem that `Problem.to_dict` gave."""
    return _make(*_from_json(content), {})


def _recognise(text: str, file: Path, options: Mapping[str, Any]) -> str:
    if not text.strip():
        raise InputError("the file is empty")
    # A title above a table may look like the start of another format.
    if file.suffix.lower() in SUFFIXES and grids.looks_delimited(text):
        if not (text.lstrip()[0] == "{" or _FORMATS["boland"][1].recognises(text)):
            return "table"
    if text.lstrip()[0] in "{[":
        return "json"
    if tntp.recognises(text):
        return "tntp"
    for name, (_, each) in _FORMATS.items():
        if each.recognises(text):
            return name
    # Many formats of other programs have tabs or commas, and are no tables for all that.
    is_meant = any(key.startswith("column") or key == "problem" for key in options)
    if grids.looks_delimited(text) and (is_meant or _has_header(text)):
        return "table"
    raise InputError(
        f"the content is in none of the formats {', '.join(_KNOWN)}. "
        "If it is a table with a header, give the reading option format=table"
    )


def _has_header(text: str) -> bool:
    lines = text[:100_000].split("\n")[:30]
    keys = ([*map(key_of, re.split(r"[,;|\t]", line)[:50])] for line in lines)
    return any(
        sum(any(rank_of(key, field) is not None for field in FIELDS) for key in row if key) > 1
        for row in keys
    )


def _from_json(content: Mapping[str, Any]) -> tuple[Family, Fields]:
    fields = dict(content)
    check_version(fields.pop("format", None), FORMAT)
    if "problem" not in fields:
        raise InputError(f'the field "problem" is missing; it is one of {", ".join(FAMILIES)}')
    if "solution" in fields and "status" in fields:
        raise InputError("this is a result, not an instance")
    if "notes" in fields:
        raise InputError("unknown field 'notes'")
    return family_of(fields.pop("problem")), fields


def _from_tables(tables: TableSet, name: str | None) -> Problem:
    if not any(grid.rows for grid in tables.grids):
        raise InputError(f"there is no table; a folder's are its {', '.join(SUFFIXES)} files")
    kind = tables.kind = tables.options.pop("problem", None) or stated_problem(tables)
    kind = kind or next((k for k in RECOGNITION if FAMILIES[k].tables.recognises(tables)), None)
    if kind is None:
        raise InputError(
            "the columns do not show which problem this is. Stops have coordinates or loads; "
            f"the reading option problem= names one of {', '.join(FAMILIES)}"
        )
    family = family_of(kind)
    if not family.tables.reads_settings:
        read_settings(tables, {**family.scalars, **family.tables.options})
    fields = {"name": name} | family.tables.read(tables) | tables.settings
    family = family_of(fields.pop("problem", kind))
    tables.finish()
    for key in family.tables.needed:
        if key not in fields and key not in tables.options:
            raise InputError(
                f"the {key} is missing; give the reading option {key}=NUMBER, "
                "or a table of settings that has it"
            )
    fields["notes"] = dict.fromkeys(tables.notes)
    problem = _make(family, fields, tables.options, tables.known_options)
    problem._set(_source=tables.source)
    return problem


def _make(
    family: Family, fields: Fields, options: Mapping[str, Any], others: Iterable[str] = ()
) -> Problem:
    scales, scalars, options = {}, {}, dict(options)
    wanted = family_of(options.pop("problem")) if "problem" in options else family
    is_for_fleets = options.keys() & (FAMILIES["vrp"].scalars.keys() - family.scalars.keys())
    if family is FAMILIES["vrpspd"] and (wanted is FAMILIES["vrp"] or is_for_fleets):
        family, fields = FAMILIES["vrp"], fields_from(fields)
    elif wanted is not family:
        kinds = {id(each): kind for kind, each in FAMILIES.items()}
        raise InputError(f"this is a {kinds[id(family)]} problem, not a {kinds[id(wanted)]}")
    for key, switch in family.switches.items():
        fields = switch(convert(key, options.pop(key, False), bool), fields)
    for key, value in options.items():
        if key in family.scales:
            scales[key] = convert(key, value, float, 1e-100)
        elif key in family.side_files:
            with blaming(value):
                fields |= family.side_files[key](read_text(str(value)), fields)
        elif key in family.scalars:
            scalars[key] = convert(key, value, family.scalars[key])
        else:
            own = [*family.scales, *family.scalars, *family.switches, *family.side_files]
            raise unknown("reading option", key, {"format", "encoding", *own, *others})
    notes = tuple(fields.pop("notes", ()))
    # A scalar may supply what the file lacks, and is in the units that scaling leads to.
    problem = family.problem(**family.with_scalars(fields, scalars))
    for key, factor in scales.items():
        scaled = problem._fields() | family.scales[key](problem, factor)
        problem = family.problem(**family.with_scalars(scaled, scalars))
    problem._set(notes=(*notes, *filter(None, [family.caveat(problem)])))
    return problem
