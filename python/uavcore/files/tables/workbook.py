"""An xlsx workbook's table of devices as a sheet."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any
from xml.parsers import expat

from uavcore.files.formats import opened
from uavcore.files.layers.features import chosen_part
from uavcore.files.tables.header import find_header, is_data
from uavcore.files.tables.sheet import (
    MAX_CELLS,
    MAX_LINES,
    UNCALCULATED,
    Cell,
    FindHeader,
    Row,
    Sheet,
    is_comment,
    refuse_oversized_sheet,
)
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_NESTING
from uavcore.model.sources import Source

_MAX_UNPACKED_BYTES = 64 * 2**20
_MAX_PARTS = 1000
_CHUNK_BYTES = 2**16

# Strict Open XML differs from the usual kind only in these names, as far as values go.
_STRICT_NAMES = {
    b"purl.oclc.org/ooxml/spreadsheetml/main": (
        b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"purl.oclc.org/ooxml/officeDocument/relationships": (
        b"schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
_ZIP_MAGIC = b"PK\x03\x04"
_OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"
_WAY_OUT = "Save it as .xlsx without a password, or as CSV."


def is_workbook(path: Path) -> bool:
    """Whether a file starts as a workbook does. One that cannot be read is left to `read_text`."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in (_ZIP_MAGIC, _OLD_OFFICE_MAGIC)
    except (OSError, ValueError):
        return False


def workbook_sheet(path: Path, find: FindHeader = find_header) -> Sheet:
    """The one visible sheet that has the header, or else any pairs of numbers."""
    with opened(path) as file:
        return _only_sheet(path, _sheets(path, file.data), find)


def chosen_sheet(source: Source, data: bytes, find: FindHeader) -> Sheet:
    """The same, for a file whose sheet the user can name."""
    sheets = _sheets(source.path, data)
    if source.part is not None:
        return sheets[chosen_part(source, "sheet", dict.fromkeys(sheets, ""), [])]
    choice = f' Or choose one, as in {{ path = "{source.path.name}", sheet = "..." }}.'
    return _only_sheet(source.path, sheets, find, choice)


def _sheets(path: Path, data: bytes) -> dict[str, Sheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl's, about styles that it does not keep.
            return dict(_visible_sheets(path, data))
    except (ScenarioError, ImportError):
        raise
    except Exception as error:  # A damaged archive can make openpyxl raise nearly anything.
        raise ScenarioError(f"{path} cannot be read as an xlsx workbook. {_WAY_OUT}") from error


def _only_sheet(path: Path, sheets: dict[str, Sheet], find: FindHeader, choice: str = "") -> Sheet:
    titles = (
        [title for title, sheet in sheets.items() if find(sheet.rows)]
        or [title for title, sheet in sheets.items() if any(map(is_data, sheet.rows))]
        or [title for title, sheet in sheets.items() if sheet.rows][:1]
    )
    if len(titles) > 1:
        raise ScenarioError(
            f"{path} has tables on the sheets {shown(titles)}. "
            f"Hide or remove all but one, or save that one as CSV.{choice}"
        )
    return sheets[titles[0]] if titles else Sheet(str(path), [])


def _visible_sheets(path: Path, data: bytes) -> Iterator[tuple[str, Sheet]]:
    from openpyxl import load_workbook

    archive, has_formulas = _vetted_copy(path, data)
    values = load_workbook(archive, read_only=True, data_only=True, keep_links=False)
    formulas = load_workbook(archive, read_only=True, keep_links=False) if has_formulas else None
    cells = 0
    for worksheet in values.worksheets:
        if worksheet.sheet_state != "visible":
            continue
        source = f"{path}, sheet {shown(worksheet.title)}"
        as_typed = _all_rows(formulas[worksheet.title]) if formulas else repeat(())
        rows: list[Row] = []
        for number, (saved, typed) in enumerate(
            zip(_all_rows(worksheet), as_typed, strict=False), 1
        ):
            cells += len(saved)
            refuse_oversized_sheet(source, len(rows), 0, cells)
            row = list(map(_cell, saved, typed or saved))
            while row and row[-1] == "":
                row.pop()
            if row:
                refuse_oversized_sheet(source, 0, len(row), 0)
                rows.append(Row(number, row, is_comment(row[0])))
        yield worksheet.title, Sheet(source, rows)


def _all_rows(worksheet: Any) -> Any:
    worksheet.reset_dimensions()  # Some programs state a size that would cut rows off.
    return worksheet.iter_rows()


def _cell(saved: Any, typed: Any) -> Cell:
    value = saved.value
    if value is None:
        # A formula whose saved result is empty text has the type "str".
        return UNCALCULATED if typed.data_type == "f" and saved.data_type != "str" else ""
    return float(value) if type(value) in (int, float) else str(value).strip()


def _vetted_copy(path: Path, data: bytes) -> tuple[io.BytesIO, bool]:
    """The workbook's XML parts, unpacked within the limits, and whether they have formulas."""
    content = io.BytesIO(data)
    copy, census = io.BytesIO(), _Census(path)
    with zipfile.ZipFile(content) as packed, zipfile.ZipFile(copy, "w") as unpacked:
        parts = [part for part in packed.infolist() if part.filename.endswith((".xml", ".rels"))]
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > _MAX_UNPACKED_BYTES:
            raise census.refusal(f"{_MAX_PARTS:,} parts or {_MAX_UNPACKED_BYTES >> 20} MB")
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("Other methods unpack without a bound.")
            parser, chunks = census.parser(), []
            with packed.open(part) as source:
                while chunk := source.read(_CHUNK_BYTES):  # Stops at the stated size.
                    parser.Parse(chunk)
                    chunks.append(chunk)
            xml = b"".join(chunks)
            for strict, usual in _STRICT_NAMES.items():
                xml = xml.replace(strict, usual)
            unpacked.writestr(part.filename, xml)
    return copy, census.has_formulas


class _Census:
    """Counts a workbook's XML elements, before any tree is built of them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.elements = self.depth = self.row = self.rows = 0
        self.has_formulas = False

    def parser(self) -> expat.XMLParserType:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._enter
        parser.EndElementHandler = self._leave
        parser.StartDoctypeDeclHandler = self._refuse_entities
        return parser

    def refusal(self, limit: str) -> ScenarioError:
        return ScenarioError(
            f"{self.path}, unpacked, is over the limit of {limit}. "
            "Copy the devices to a new workbook, or save them as CSV."
        )

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        self.depth += 1
        self.has_formulas |= name.endswith(" f")
        if name.endswith(" sheetData"):
            self.row = 0
        elif name.endswith("/main row") and self.depth == 3:
            previous, self.row = self.row, int(attributes.get("r", self.row + 1))
            if self.row <= previous:
                raise expat.ExpatError("openpyxl would skip a row that is out of order.")
            self.rows += self.row - previous
            if self.rows > 2 * MAX_LINES:
                raise self.refusal(f"{2 * MAX_LINES:,} rows, blank ones included")
        if self.elements > MAX_CELLS:
            raise self.refusal(f"{MAX_CELLS:,} XML elements")
        if self.depth > MAX_NESTING:
            raise self.refusal(f"{MAX_NESTING} levels of nesting")

    def _leave(self, _name: str) -> None:
        self.depth -= 1

    def _refuse_entities(self, *_declaration: object) -> None:
        raise expat.ExpatError("A document type can define entities that expand without a bound.")
