"""From a file to a problem."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tightgap.core.errors import InputError, unknown
from tightgap.core.files import PathLike, blaming, check_version, parse_json, read_text
from tightgap.core.options import convert
from tightgap.instances.families import FAMILIES, family_of
from tightgap.instances.problem import FORMAT, Family, Fields, Problem


def read(path: PathLike, /, **options: Any) -> Problem:
    """Read a problem from a file.

    The format is recognised from the content unless `format=` names it. `distance_scale=` and
    `flow_scale=` change units, and then any scalar field of the problem (`vehicles=None`,
    `capacity=100`) replaces what the file says.
    """
    with blaming(path):
        family, fields = _parse(read_text(path), options.pop("format", None))
        if fields.get("name") is None:
            fields["name"] = Path(path).stem
        return _make(family, fields, options)


def from_dict(content: Mapping[str, Any]) -> Problem:
    """The problem that `Problem.to_dict` gave."""
    return _make(*_from_json(content), {})


def _parse(text: str, wanted: object) -> tuple[Family, Fields]:
    formats = {
        name: (family, each)
        for family in FAMILIES.values()
        for name, each in family.formats.items()
    }
    known = ["json", *formats]
    if wanted is not None and wanted not in known:
        raise unknown("format", wanted, known)
    if not text.strip():
        raise InputError("the file is empty")
    if wanted == "json" or (wanted is None and text.lstrip()[0] in "{["):
        return _from_json(parse_json(text))
    for name, (family, each) in formats.items():
        if wanted == name or (wanted is None and each.recognises(text)):
            return family, each.parse(text)
    raise InputError(f"the content is in none of the formats {', '.join(known)}")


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


def _make(family: Family, fields: Fields, options: Mapping[str, Any]) -> Problem:
    scales, scalars = {}, {}
    for key, value in options.items():
        if key in family.scales:
            scales[key] = convert(key, value, float, 1e-100)
        elif key in family.side_files:
            with blaming(value):
                fields |= family.side_files[key](read_text(str(value)), fields)
        elif key in family.scalars:
            scalars[key] = convert(key, value, family.scalars[key])
        else:
            raise unknown(
                "reading option",
                key,
                ["format", *family.scales, *family.scalars, *family.side_files],
            )
    notes = tuple(fields.pop("notes", ()))
    # A scalar may supply what the file lacks, and is in the units that scaling leads to.
    problem = family.problem(**(fields | scalars))
    for key, factor in scales.items():
        problem = problem.replace(**(family.scales[key](problem, factor) | scalars))
    problem._set(notes=notes)
    return problem
