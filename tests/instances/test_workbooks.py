"""Workbooks as spreadsheet programs save them."""

from pathlib import Path

import pytest
from openpyxl.styles import PatternFill
from table_cases import RICH, folder_of, workbook_of

import tightgap as tg


@pytest.mark.parametrize("name", ["rich.xls", "rich.ods"])
def test_older_and_open_workbooks_read_like_their_tables(name, tmp_path):
    """They are the tables `RICH` as Gnumeric saves them, with times as times."""
    problem = tg.read(Path(__file__).parent / "workbooks" / name)
    assert problem == tg.read(folder_of(tmp_path, RICH), name="rich")


def test_shaded_empty_cells_do_not_count(tmp_path):
    rows = [["name", "x", "y", "demand"], ["Yard", 0, 0, 0], ["Ashby", 3, 4, 1]]
    book, shade = workbook_of(tmp_path / "a.xlsx", {"stops": rows}), PatternFill("solid", "DDDDDD")
    for row in range(1, 2000):
        book["stops"].cell(row, 16_384).fill = shade
    book.save(tmp_path / "a.xlsx")
    assert tg.read(tmp_path / "a.xlsx", capacity=1).labels == ("Yard", "Ashby")


def test_a_damaged_workbook_is_refused_and_nothing_is_printed(tmp_path, capfd):
    whole = (Path(__file__).parent / "workbooks/rich.xls").read_bytes()
    (tmp_path / "a.xls").write_bytes(whole[:600] + b"\xff" * 2000 + whole[2600:])
    with pytest.raises(tg.InputError, match="a.xls: is not a workbook that can be read"):
        tg.read(tmp_path / "a.xls")
    assert capfd.readouterr() == ("", "")
