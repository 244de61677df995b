"""The process in which .xls and .ods files are parsed.

On some damaged files calamine prints a Rust backtrace, or asks for more memory than there is. Here
that harms nobody.
"""

import os

from tightgap.core.child import Tell, serve


def _answer(request: tuple[str, int], tell: Tell) -> None:
    """Tell each sheet's name and rows and then "done", or else why the file cannot be read."""
    from python_calamine import CalamineWorkbook

    path, cells_left = request
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    try:
        with open(path, "rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            if (cells_left := cells_left - (sheet.total_height + 1) * (sheet.total_width + 1)) < 0:
                return tell("too large", None)
            tell("sheet", (name, sheet.to_python(skip_empty_area=False)))
        tell("done", None)
    except BaseException as error:  # A panic is no Exception.
        tell("failed", type(error).__name__)


if __name__ == "__main__":
    serve(_answer)
