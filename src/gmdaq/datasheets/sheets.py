"""The cells of a datasheet's file. Nothing here knows what they mean."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from typing import Any, NamedTuple

from gmdaq.errors import BadInput, Problem
from gmdaq.settings.text import check_size, decode

_MOST_CELLS = 50_000
_MOST_BLANKS = 2_000_000
_TOO_MANY = "has too many cells for a datasheet. Check that it is the right file."


class Cell(NamedTuple):
    text: str
    is_number: bool = False  # a workbook's own number, whose point is certainly a decimal point


class Sheet(NamedTuple):
    """Only the cells that hold something, by row and then column, both counted from 1."""

    rows: dict[int, dict[int, Cell]]
    tab: str | None = None  # its name in a workbook
    turned: bool = False  # the file's columns are these rows

    def turn(self) -> "Sheet":
        columns: dict[int, dict[int, Cell]] = {}
        for row, cells in self.rows.items():
            for column, cell in cells.items():
                columns.setdefault(column, {})[row] = cell
        return Sheet(dict(sorted(columns.items())), self.tab, not self.turned)

    def where(self, row: int, column: int) -> str:
        if self.turned:
            row, column = column, row
        if self.tab is None:
            return f"line {row}, column {column}"
        from openpyxl.utils import get_column_letter

        return f'sheet "{self.tab}", cell {get_column_letter(column)}{row}'


def sheets(data: bytes, source: str) -> list[Sheet]:
    """A workbook's sheets, or a text file as it reads with each usual separator."""
    if data.startswith(b"PK"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), source, "unpacks to")
        return _workbook(data, source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(Problem("is an old or encrypted workbook. Save it as plain xlsx or as CSV.", source))
    text = decode(data, source)
    return [_sheet(_lines(text, mark, source), None, source) for mark in ",;\t|" if mark in text]


def _sheet(cells: Iterable[tuple[int, int, Cell]], tab: str | None, source: str) -> Sheet:
    rows: dict[int, dict[int, Cell]] = {}
    for count, (row, column, cell) in enumerate(cells):
        if count > _MOST_CELLS:
            raise BadInput(Problem(_TOO_MANY, source))
        rows.setdefault(row, {})[column] = cell
    return Sheet(rows, tab)


def _lines(text: str, mark: str, source: str) -> Iterator[tuple[int, int, Cell]]:
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            for column, field in enumerate(fields, 1):
                if field.strip():
                    yield line, column, Cell(field.strip())
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(Problem(f"is not CSV: {error}.", f"{source}, line {line}")) from None


def _workbook(data: bytes, source: str) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of styles and extensions that it does not know
            closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book,
        ):
            return [_sheet(_cells(t, source), t.title, source) for t in book.worksheets if t.sheet_state == "visible"]
    except BadInput:
        raise
    except Exception:  # a damaged workbook raises whatever zip, zlib, XML or openpyxl met first
        raise BadInput(Problem("is not an xlsx workbook, or is damaged. Save it as xlsx or CSV.", source)) from None


def _cells(tab: Any, source: str) -> Iterator[tuple[int, int, Cell]]:
    tab.reset_dimensions()  # some programs state them wrongly
    passed = 0
    for row in tab.iter_rows():
        passed += 1 + len(row)
        if passed > _MOST_BLANKS:
            raise BadInput(Problem(_TOO_MANY, source))
        for cell in row:
            value = cell.value
            if value is None:
                continue
            is_number = type(value) in (int, float)
            text = f"{value * 100:.12g} %" if is_number and "%" in cell.number_format else str(value).strip()
            if text:
                yield cell.row, cell.column, Cell(text, is_number)
