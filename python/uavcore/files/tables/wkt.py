"""Tables with a column of geometries in well-known text, as GIS programs and databases write."""

import re
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from uavcore.files.crs import named_crs
from uavcore.files.formats import DataFile
from uavcore.files.layers.features import Entry, Layer, as_geojson
from uavcore.files.tables.delimited import text_sheet
from uavcore.files.tables.numerals import is_wkt
from uavcore.files.tables.sheet import HEADER_ROWS, Cell, Row, Sheet, as_text
from uavcore.files.tables.workbook import chosen_sheet
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_NESTING
from uavcore.model.sources import Source
from uavcore.model.values import Floats

_HAS_WKT = re.compile(r"(?:POINT|LINESTRING|POLYGON)\s?Z?M?\s*+\(", re.I)
_HEADING = re.compile(r"\w*(wkt|geom|geometry|shape|astext)", re.I)
_WHOLE = re.compile(
    r"(?:SRID=(\d{1,6}); ?)?([A-Z ]++(?:\([-+.,()\sA-Z0-9]*+(?<=\)))?)", re.I | re.ASCII
)


def wkt_layer(file: DataFile, source: Source) -> Layer | None:
    """The features of a text table or a workbook, or None if it has no such column."""
    if file.format == "xlsx":
        return sheet_layer(chosen_sheet(source, file.data, find_wkt_header), source.part)
    if not _HAS_WKT.search(file.text):
        return None
    return sheet_layer(text_sheet(str(file.path), file.text, find_wkt_header))


def find_wkt_header(rows: Sequence[Row]) -> Row | None:
    """The first full row above the geometries. Titles are narrower. A bare list gets its own."""
    plain = [row for row in rows if not row.comment][:HEADER_ROWS]
    for at, row in enumerate(plain):
        if (column := _column(row)) is not None:
            # A row with two numbers there is a broken geometry, and must not be lost.
            texts = ((one, as_text(one.cell(column))) for one in plain[:at])
            titled = [one for one, text in texts if text and not re.search(r"\d[^\d.]+\d", text)]
            header = max(titled, key=lambda one: _fullness(one, column), default=None)
            return header or Row(plain[0].number - 1, [""] * len(row.cells))
    return None


def _fullness(row: Row, column: int) -> tuple[bool, int]:
    is_named = bool(_HEADING.fullmatch(as_text(row.cell(column))))
    return is_named, sum(cell != "" for cell in row.cells)


def sheet_layer(sheet: Sheet, part: str | None = None) -> Layer | None:
    """A feature for each row, with the other columns as its properties."""
    if (header := find_wkt_header(sheet.rows)) is None:
        return None
    rows = [row for row in sheet.rows if row.number > header.number and not row.comment]
    first = next(row for row in rows if _column(row) is not None)
    column, *others = (at for at, cell in enumerate(first.cells) if _is_whole(cell))
    if others:
        raise sheet.error(
            first, f"columns {column + 1} and {others[0] + 1} both hold geometries. Remove one."
        )
    entries, codes = [], set()
    for row in rows:
        code, geometry = _parsed(f"{sheet.source}, row {row.number}", as_text(row.cell(column)))
        codes |= {code} if geometry else set()
        properties = {
            as_text(heading)
            or ("name" if len(header.cells) == 2 else f"column {at + 1}"): row.cell(at)
            for at, heading in enumerate(header.cells)
            if at != column
        }
        entries.append(Entry(f"row {row.number}", geometry, _with_whole_numbers(properties)))
    if len(codes) > 1:
        raise ScenarioError(f"{sheet.source} has geometries with different SRIDs. Give them one.")
    code = next(iter(codes), None)
    return Layer(sheet.source, entries, named_crs(sheet.source, code) if code else None, part=part)


def restates(rows: Sequence[Row], xy: Floats) -> bool:
    """Whether each row has its position as a geometry too."""
    if (column := _column(rows[0])) is None:
        return False
    try:
        points = [_parsed("", as_text(row.cell(column)))[1] for row in rows]
    except ScenarioError:
        return False
    if not all(point and point["type"] == "Point" for point in points):
        return False
    return np.allclose([point["coordinates"][:2] for point in points], xy, rtol=0, atol=1e-4)


def _with_whole_numbers(properties: dict[str, Cell]) -> dict[str, Any]:
    """A workbook has the id 7 as 7.0."""
    return {
        k: int(v) if isinstance(v, float) and v.is_integer() else v for k, v in properties.items()
    }


def _is_whole(cell: Cell) -> bool:
    """Whether it is one geometry, and not a part of one or several, as a wrong delimiter gives."""
    return (
        is_wkt(cell)
        and bool(_WHOLE.fullmatch(" ".join(str(cell).split())))
        and 0 not in _depths(str(cell))[:-1]
    )


def _depths(text: str) -> list[int]:
    return [*accumulate(1 if bracket == "(" else -1 for bracket in re.findall("[()]", text))]


def _column(row: Row) -> int | None:
    at = next((at for at, cell in enumerate(row.cells) if _is_whole(cell)), None)
    return None if at and re.search(r"(?i)SRID=\d+$", str(row.cells[at - 1])) else at


def _parsed(where: str, text: str) -> tuple[str | None, Any]:
    """Its SRID, and its geometry. An empty cell has neither."""
    import shapely

    if text.lower() in ("", "null", "none", "nan", "na"):
        return None, None
    match = _WHOLE.fullmatch(" ".join(text.split())) if is_wkt(text) else None
    if match and max(_depths(text), default=0) <= MAX_NESTING:  # GEOS recurses without a limit.
        try:
            with np.errstate(all="ignore"):
                shape = shapely.from_wkt(match[2])
            return match[1] if match[1] != "0" else None, as_geojson(shape)
        except (shapely.errors.ShapelyError, NotImplementedError):
            pass
    raise ScenarioError(
        f"{where}: {shown(text)} is not well-known text. Give one such as POINT (11.66 48.27), "
        "with closed rings, and in quotes if it has a comma."
    )
