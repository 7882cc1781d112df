"""Rows of cells, whatever they were read from, and messages that point at them."""

import math
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from uavcore.model.errors import ScenarioError
from uavcore.model.limits import MAX_DEVICES

MAX_LINES = 2**20  # blank ones included; as many as a spreadsheet has
MAX_ROWS = 3 * MAX_DEVICES  # comments included
MAX_COLUMNS = 1000
MAX_CELLS = 2_000_000
HEADER_ROWS = 100  # how far down the header may be

Cell = str | float  # An empty cell is "".
UNCALCULATED = "=?"  # A workbook's formula whose value was not saved with it.

_EXACT_INTEGERS = 2**53
_COMMENT_MARKS = ("#", "//", "%")
_SPREADSHEET_ERROR = re.compile(r"#(N/?[ADV]|[A-Z/0¡¿]+[!?])(?![\w ])")


class Row(NamedTuple):
    """A row that is not blank. `number` is the one that an editor or a spreadsheet shows."""

    number: int
    cells: Sequence[Cell]
    comment: bool = False

    def cell(self, column: int) -> Cell:
        """The cell in a column, counted from 0; empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


FindHeader = Callable[[Sequence[Row]], Row | None]


@dataclass(frozen=True)
class Sheet:
    """A table's rows.

    Attributes:
        source: What messages call it, such as the file's name.
        delimiter: What stood between the cells of a text file; " " is any white space.
    """

    source: str
    rows: Sequence[Row]
    delimiter: str | None = None

    def error(self, row: Row, problem: str) -> ScenarioError:
        """An error about a whole row."""
        return ScenarioError(f"{self.source}, row {row.number}: {problem}")


def is_comment(first: Cell) -> bool:
    """Whether a line or a first cell starts a comment. A failed formula, #N/A, does not."""
    text = str(first).lstrip()
    return text.startswith(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(text)


def uncommented(row: Row) -> Row:
    """A comment as the row that it would be without its mark."""
    first = str(row.cells[0]).lstrip("#/% ")
    return Row(row.number, [first, *row.cells[1:]] if first else row.cells[1:])


def cell_of(value: object) -> Cell:
    """A value of a program's as a cell. One that is missing is empty."""
    if isinstance(value, numbers.Integral) and abs(int(value)) > _EXACT_INTEGERS:
        return str(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    text = "" if value is None or str(value) == "<NA>" else str(value).strip()
    return text if text.isascii() else text.encode(errors="replace").decode()


def sheet_of(source: str, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> Sheet:
    """Values under headings, with the rows numbered from 1."""
    body = [Row(count, [*map(cell_of, row)]) for count, row in enumerate(rows, 1)]
    return Sheet(source, [Row(0, [*map(cell_of, headings)]), *body])


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it: 7.0 is 7."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def refuse_oversized_sheet(source: str, rows: int, columns: int, cells: int) -> None:
    """Raises if a table, as far as it has been read, is past a limit."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise ScenarioError(
                f"{source} is over the limit of {limit:,} {what}. "
                f"Keep only the names and positions of at most {MAX_DEVICES:,} devices."
            )
