"""Cuts a text file into cells, at whichever delimiter makes a table of it."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from uavcore.files.tables.header import find_header
from uavcore.files.tables.numerals import looks_numeric
from uavcore.files.tables.sheet import (
    HEADER_ROWS,
    MAX_COLUMNS,
    MAX_LINES,
    FindHeader,
    Row,
    Sheet,
    is_comment,
    refuse_oversized_sheet,
)
from uavcore.files.text import unfenced
from uavcore.model.errors import ScenarioError

_ALIGNED = "  "  # Columns set apart by two spaces or more, whose cells may hold single ones.
_DELIMITERS = ("\t", ";", ",", "|", _ALIGNED, " ")  # The first wins a tie.
_MAX_LINE_CHARACTERS = 100_000
_SCORED_ROWS = 20

_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\s]*', re.I)
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+(?: [(\[][^()\[\]]{1,20}[)\]](?!\S))?)')

_Line = tuple[int, str]


def text_sheet(source: str, text: str, find: FindHeader = find_header) -> Sheet:
    """The rows of a text table, each numbered by its first line."""
    lines = _lines(source, unfenced(text))
    if lines and (stated := _STATED_DELIMITER.fullmatch(lines[0][1])):
        delimiter, lines = stated[1], lines[1:]
        if delimiter == '"':
            raise ScenarioError(f"{source}, row 1: a quote cannot be the delimiter. Use a comma.")
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(source, lines, candidate, find))
    rows, cells = [], 0
    for row in _rows(source, lines, delimiter):
        rows.append(row)
        cells += len(row.cells)
        refuse_oversized_sheet(source, len(rows), len(row.cells), cells)
    return Sheet(source, rows, " " if delimiter == _ALIGNED else delimiter)


def _lines(source: str, text: str) -> list[_Line]:
    if text.count("\n") > MAX_LINES:
        raise ScenarioError(f"{source} is over the limit of {MAX_LINES:,} lines.")
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _MAX_LINE_CHARACTERS:
            raise ScenarioError(
                f"{source}, row {number} is over the limit of {_MAX_LINE_CHARACTERS:,} characters. "
                "Put each device on a line of its own."
            )
        ruled = not line.strip(" \t|:+=-") and ("---" in line or "===" in line)
        if line.strip(" \t,;\x1a") and not ruled:
            lines.append((number, line.lstrip("\ufeff")))
            refuse_oversized_sheet(source, len(lines), 0, 0)
    return lines


def _fit(source: str, lines: list[_Line], delimiter: str, find: FindHeader) -> tuple[bool, float]:
    """Whether a delimiter gives a header with data under it, and how much of a table it makes."""
    rows: list[Row] = []
    plain = cells = 0
    with suppress(ScenarioError):  # It is raised again if this delimiter is chosen.
        for row in _rows(source, lines, delimiter):
            rows.append(row)
            plain, cells = plain + (not row.comment), cells + len(row.cells)
            if plain > HEADER_ROWS + _SCORED_ROWS or cells > 200 * MAX_COLUMNS:
                break
    header = find(rows)
    below = [row for row in rows if not row.comment and (not header or row.number > header.number)]
    numbers = [(sum(map(looks_numeric, row.cells)), len(row.cells)) for row in below]
    if not header:
        return False, sum(count / width for count, width in numbers if count > 1)
    # A row that is cut as the header is counts for more than one that only has numbers.
    score = sum((count > 1) + (width == len(header.cells)) for count, width in numbers)
    return score > 0 or not below, score


def _rows(source: str, lines: list[_Line], delimiter: str) -> Iterator[Row]:
    remaining = iter(lines)
    for number, line in remaining:
        comment = is_comment(line)
        if delimiter == " ":
            words = _WORD.findall(line if comment else re.split(r"\s#\s", line)[0])
            cells = [quoted or bare for quoted, bare in words]
        elif delimiter == _ALIGNED:
            cells = [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
        elif '"' in line:
            more = iter(()) if comment else remaining
            cells = _quoted_cells(f"{source}, row {number}", line, more, delimiter, comment)
        else:
            cells = line.split(delimiter, MAX_COLUMNS)
        cells = [cell.strip() for cell in cells[: MAX_COLUMNS + 1]]
        if any(cells):
            # A spreadsheet quotes a comment that has a comma in it.
            comment |= is_comment(cells[0]) and not any(cells[1:])
            yield Row(number, cells, comment)


def _quoted_cells(
    where: str, line: str, more: Iterator[_Line], delimiter: str, comment: bool
) -> list[str]:
    """One record, which takes further lines for as long as a quote is open."""
    unclosed = ScenarioError(f'{where}: a quote (") is not closed. Close it or remove it.')

    def record() -> Iterator[str]:
        yield line + "\n"
        for _, following in more:
            yield following + "\n"
        if not comment:
            raise unclosed

    try:
        cells = next(csv.reader(record(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise unclosed from None
    inside = (part for cell in cells for part in cell.split("\n")[1:])
    if any(sum(map(looks_numeric, part.split(delimiter, MAX_COLUMNS))) > 1 for part in inside):
        raise unclosed  # A later row's quote closed it, and the rows between would be lost.
    return cells
