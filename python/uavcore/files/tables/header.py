"""Finds a table's header among its titles and comments."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

from uavcore.files.tables.headings import UNITS, kinds_named, words_of
from uavcore.files.tables.numerals import looks_numeric
from uavcore.files.tables.sheet import HEADER_ROWS, Cell, Row, uncommented

_COMMENTS_SEARCHED = 5
_HEADING = re.compile(r"[^\s,;|]+(?: [(\[][^()\[\]]{1,20}[)\]])?")


def find_header(rows: Sequence[Row]) -> Row | None:
    """The last row before the data that names two coordinates, as a title may name them too.

    Failing that, a comment that does, as `numpy.savetxt` writes it. A row of units under the
    header is merged into it.
    """
    plain = [row for row in rows if not row.comment][:HEADER_ROWS]
    header = None
    for row in plain:
        if header and is_data(row):
            break
        if kinds_named(row.cells) and not is_data(row):
            header = row
    header = header or _commented_header(rows)
    below = next((row for row in plain if header and row.number > header.number), None)
    if header and below and _holds_units(below):
        pairs = zip_longest(header.cells, below.cells, fillvalue="")
        merged = Row(below.number, [f"{name} {unit}".strip() for name, unit in pairs])
        if kinds_named(merged.cells):
            return merged
    return header


def is_data(row: Row) -> bool:
    """Whether a row has enough numbers to be a position."""
    return len([*islice(filter(looks_numeric, row.cells), 2)]) == 2


def _commented_header(rows: Sequence[Row]) -> Row | None:
    first = next((at for at, row in enumerate(rows) if not row.comment and is_data(row)), None)
    if first is None:
        first = min(len(rows) - 1, 1)  # Every name may start with #.
    for row in reversed(rows[max(first - _COMMENTS_SEARCHED, 0) : first]):
        for cells in _readings(row) if row.comment else ():
            if len(cells) == len(rows[first].cells) and kinds_named(cells) and "and" not in cells:
                return Row(row.number, cells)
    return None


def _readings(comment: Row) -> Iterator[Sequence[Cell]]:
    """The ways in which a comment could be cut into headings."""
    cells = uncommented(comment).cells
    yield cells
    if len(cells) < len(comment.cells):
        yield ["no", *cells]  # The mark is a heading itself, over a column of numbers.
    yield _HEADING.findall(" ".join(map(str, cells)))  # Its delimiter is not the data's.


def _holds_units(row: Row) -> bool:
    units = sum(any(word in UNITS for word in words_of(cell)) for cell in row.cells)
    return units > 1 and not any(map(looks_numeric, row.cells))
