"""Tables as text, and the ways in which people save them."""

import csv
import io
import re

import openpyxl

import tightgap as tg
from tightgap._export import sheets_of

STOPS = "name,x,y,delivery,pickup\nDépôt,0,0,0,0\nSão João,4.5,3,2,6\nBé,8,0.25,3,2\nC,4,-3,5,1.5\n"


def read_text(tmp_path, text, name="stops.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tg.read(tmp_path / name, **options)


def as_text(rows, delimiter=",", decimal="."):
    out = io.StringIO()
    cells = [
        [str(c).replace(".", decimal) if isinstance(c, float) else c for c in row] for row in rows
    ]
    csv.writer(out, delimiter=delimiter, lineterminator="\n").writerows(cells)
    return out.getvalue()


def folder_of(folder, tables, saved=None):
    """A CSV file for each of these texts, perhaps saved in one of the `FORMS`."""
    for name, text in tables.items():
        rows = [
            [float(c) if re.fullmatch(r"\d+\.\d+", c) else c for c in row]
            for row in csv.reader(text.splitlines())
        ]
        (folder / f"{name}.csv").write_bytes(saved(rows) if saved else text.encode())
    return folder


def workbook_of(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def named_sample(kind):
    sample = tg.load(f"{kind}-sample")
    count = len(sample.demand) if kind == "dispatch" else len(sample.coordinates)
    links = (
        {"link_labels": [f"Ligne {j}" for j in range(sample.size)]} if kind == "dispatch" else {}
    )
    return sample.replace(labels=[f"Café {node}; n°{node}, Sul" for node in range(count)], **links)


def rows_by_table(problem):
    return {name: [header, *rows] for name, (header, rows) in sheets_of(problem).items()}


#: By name, a table's bytes from its rows.
FORMS = {
    "plain": lambda rows: as_text(rows).encode(),
    "bom and crlf": lambda rows: as_text(rows).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "windows, semicolons": lambda rows: as_text(rows, ";", ",").encode("cp1252"),
    "quoted decimal commas": lambda rows: as_text(rows, ",", ",").encode(),
    "bare cr": lambda rows: as_text(rows).replace("\n", "\r").encode(),
    "title, blank rows": lambda rows: as_text(
        [["Week 50"], [], rows[0], ["", ""], *rows[1:], []]
    ).encode(),
    "sep line": lambda rows: ("sep=;\n" + as_text(rows, ";")).encode(),
    "shouted headers": lambda rows: as_text(
        [[f" {(c or '').upper().replace('_', ' ')} " for c in rows[0]], *rows[1:]]
    ).encode(),
    "a margin": lambda rows: as_text([[None, *row, None] for row in rows]).encode(),
}
