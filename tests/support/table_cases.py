"""Tables as text, and the ways in which people save them."""

import csv
import io
import re

import openpyxl

import tightgap as tg
from tightgap._export import sheets_of

STOPS = "name,x,y,delivery,pickup\nDépôt,0,0,0,0\nSão João,4.5,3,2,6\nBé,8,0.25,3,2\nC,4,-3,5,1.5\n"

#: Routing tables with nearly everything that such tables can say.
RICH = {
    "orders": """Order no,Customer,Weight (t),Volume (l),Skills,Unloading time (h),Drop penalty
17,Ashby,0.4,500,cool,0.25,
18,Ashby,0.1,250,,0.5,90.5
19,Brill,0.3,750,"Cool, lift",0.25,
""",
    "customers": """Customer,Latitude,Longitude,Opens,Closes
Ashby,60.3,10.2,8:00,12:00
Brill,60.2,10.6,9:30,
Corve,59.9,10.4,,
""",
    "depots": "name,lat,lon\nYard,60.1,10.1\nQuay,59.8,10.5\n",
    "vehicles": "Vehicle,Depot,Capacity (kg),Capacity (m3),Equipment,Shift start,Max hours,"
    """Speed (km/h),Returns
V1,Yard,900,2.5,cool;lift,7:00,8,45,yes
V2,Quay,500,1.5,,,,45,no
V3,Yard,900,2.5,lift;cool,7:00,8,45,yes
""",
}

#: By file name, a small instance in each text format that has a fleet, a tour or scores.
FLEET_TEXTS = {
    "solomon.txt": "T2\n\nVEHICLE\nNUMBER CAPACITY\n 2 10\n\nCUSTOMER\nCUST NO. X Y DEMAND\n"
    "0 0 0 0 0 200 0\n1 3 4 4 10 90 5\n2 6 8 3 20 80 5\n",
    "cordeau.txt": "2 1 2 2\n50 9\n0 8\n1 3 4 5 4 1 2 1 2\n2 6 8 5 3 1 2 1 2\n"
    "3 0 0 0 0\n4 9 9 0 0\n",
    "golden.txt": "2\n0 0 0 0\n1 3 4 4\n2 6 8 3\n2\n5 20 1.0 0 2\n9 35 1.2 0 1\n",
    "jd.txt": "NAME : j\nTYPE : VRPSDPTW\nDIMENSION : 2\nVEHICLES : 3\nDISPATCHINGCOST : 300\n"
    "UNITCOST : 0.5\nCAPACITY : 2.5\nEDGE_WEIGHT_TYPE : EXPLICIT\nNODE_SECTION\n0,0,0,0,720,0\n"
    "1,1.5,0.5,60,120,30\nDISTANCETIME_SECTION\n0,1,40,9\n1,0,44,11\nDEPOT_SECTION\n0\n",
    "fleet.vrp": "TYPE: HFVRP\nDIMENSION: 4\nVEHICLES: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 9 9\n3 3 4\n4 6 8\nDEMAND_SECTION\n1 0\n2 0\n3 4\n4 3\n"
    "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 5 50\n4 0 60\nCAPACITY_SECTION\n1 5\n2 9\n3 5\n"
    "VEHICLES_DEPOT_SECTION\n1 1\n2 2\n3 1\nVEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n2 3 4\n3 3\n"
    "DEPOT_SECTION\n1\n2\n-1\n",
    "tour.tsp": "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 3 0\nEOF\n",
    "scores.oplib": "TYPE: OP\nDIMENSION: 3\nCOST_LIMIT: 9\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 3 0\nNODE_SCORE_SECTION\n1 4\n2 1\n3 7\n"
    "DEPOT_SECTION\n2\n-1\n",
}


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
