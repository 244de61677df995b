"""From a file, a folder or data frames to a problem."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tightgap.core.errors import InputError, unknown
from tightgap.core.files import blaming, check_version, decode, parse_json, read_bytes, read_text
from tightgap.core.options import convert
from tightgap.instances.families import FAMILIES, RECOGNITION, family_of
from tightgap.instances.problem import FORMAT, Family, Fields, Problem
from tightgap.instances.tables import grids, tntp, workbooks
from tightgap.instances.tables.settings import read_settings, stated_problem
from tightgap.instances.tables.table_set import SUFFIXES, TableSet
from tightgap.instances.vrp.problem import fields_from
from tightgap.instances.vrp.tables import _FLEET

#: The order is that in which they are tried, and the routing formats are the most particular.
_FORMATS = {
    name: (family, each)
    for family in (FAMILIES["vrp"], *FAMILIES.values())
    for name, each in family.formats.items()
}
_KNOWN = ["json", "table", "tntp", *_FORMATS]


def read(path: Any, /, **options: Any) -> Problem:
    """Read a problem from a file, a folder of tables, a data frame, or a dictionary of frames.

    The format is recognised from the content unless `format=` names it. `distance_scale=` and
    `flow_scale=` change units, and then any scalar field of the problem (`vehicles=None`,
    `capacity=100`) replaces what the file says. Tables take more options; see docs/tables.md.
    """
    wanted = options.pop("format", None)
    if not isinstance(path, str | os.PathLike):
        tables = TableSet(options)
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
        found = "table" if is_table else wanted or _recognise(text, file)
        if found in ("table", "tntp"):
            tables = TableSet(options)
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


def _recognise(text: str, file: Path) -> str:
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
    if grids.looks_delimited(text):
        return "table"
    raise InputError(f"the content is in none of the formats {', '.join(_KNOWN)}")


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
    if tables.mentions(_FLEET, "start", "distance_cost"):
        tables.find(_FLEET)  # Otherwise it would be taken for a table of settings.
    kind = tables.options.pop("problem", None) or stated_problem(tables)
    kind = kind or next((k for k in RECOGNITION if FAMILIES[k].tables.recognises(tables)), None)
    if kind is None:
        raise InputError(
            "the columns do not show which problem this is. Stops have a delivery or a pickup; "
            f"the reading option problem= names one of {', '.join(FAMILIES)}"
        )
    family = family_of(kind)
    tables.settings = read_settings(tables, {**family.scalars, **family.tables.options})
    check_version(tables.settings.pop("format", FORMAT), FORMAT)
    tables.settings.pop("problem", None)
    fields = {"name": name} | family.tables.read(tables) | tables.settings
    tables.finish()
    for key in family.tables.needed:
        if key not in fields and key not in tables.options:
            raise InputError(
                f"the {key} is missing; give the reading option {key}=NUMBER, "
                "or a table of settings that has it"
            )
    return _make(
        family,
        fields | {"notes": dict.fromkeys(tables.notes)},
        tables.options,
        tables.known_options,
    )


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
    for key, value in options.items():
        if key in family.scales:
            scales[key] = convert(key, value, float, 1e-100)
        elif key in family.side_files:
            with blaming(value):
                fields |= family.side_files[key](read_text(str(value)), fields)
        elif key in family.scalars:
            scalars[key] = convert(key, value, family.scalars[key])
        else:
            own = [*family.scales, *family.scalars, *family.side_files]
            raise unknown("reading option", key, {"format", "encoding", *own, *others})
    notes = tuple(fields.pop("notes", ()))
    # A scalar may supply what the file lacks, and is in the units that scaling leads to.
    problem = family.problem(**family.with_scalars(fields, scalars))
    for key, factor in scales.items():
        scaled = problem._fields() | family.scales[key](problem, factor)
        problem = family.problem(**family.with_scalars(scaled, scalars))
    problem._set(notes=notes)
    return problem
