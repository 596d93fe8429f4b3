"""A script that prints the sheets of a workbook as JSON: an object with the rows under each name.

calamine makes room for every cell up to a sheet's last, and ends the whole process if there is none. A workbook of a
few hundred bytes can ask for gigabytes in that way, so it is read here, in a process with a limit on its memory.
The arguments are the file, that limit in bytes, the most cells, and the name of a sheet to give even if it is hidden.
"""

import contextlib
import json
import sys

#: The exit status for a workbook that has too many cells.
TOO_LARGE = 3


def main(path: str, most_bytes: str, most_cells: str, named: str) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has such a limit.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(most_bytes), int(most_bytes)))
    with open(path, "rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets, cells = {}, 0
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible or about.name == named:
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            if cells > int(most_cells):
                sys.exit(TOO_LARGE)
            sheets[about.name] = sheet.to_python(skip_empty_area=False)
    sys.stdout.write(json.dumps(sheets, default=_marked))


def _marked(value: object) -> object:
    """Return a date or a time as a list of its ISO 8601, and a duration as text."""
    return [value.isoformat()] if hasattr(value, "isoformat") else str(value)


if __name__ == "__main__":
    main(*sys.argv[1:])
