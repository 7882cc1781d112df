"""The nodes of a TSPLIB problem, or of one of its routing relatives, as a sheet."""

import math
import re

from uavcore.files.tables.sheet import MAX_ROWS, Cell, Row, Sheet, refuse_oversized_sheet
from uavcore.model.errors import ScenarioError, counted, shown

_IS_TSPLIB = re.compile(r"(?m)^[ \t]*+(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE[ \t]*+:)")
_SECTIONS = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")  # best first
_LENGTHS = ("x (m)", "y (m)", "z")
_DEGREES = ("lat", "lon")


def is_tsplib(text: str) -> bool:
    """Whether a text has that format's keywords."""
    return bool(_IS_TSPLIB.search(text))


def tsplib_sheet(source: str, text: str) -> Sheet:
    """Its units are taken as metres, unless it is of a geographic type."""
    stated, sections, section = {}, dict[str, list[Row]](), None
    for number, line in enumerate(text.split("\n", 8 * MAX_ROWS), 1):
        keyword, _, value = (part.strip() for part in line.partition(":"))
        if re.fullmatch("[A-Z_]+_SECTION|EOF", keyword):
            section = sections.setdefault(keyword, []) if keyword in _SECTIONS else None
        elif re.fullmatch("[A-Z_]+", keyword) and ":" in line:
            stated[keyword], section = value, None
        elif section is not None and line.strip():
            section.append(Row(number, line.split(None, 4)))
            refuse_oversized_sheet(source, len(section), 0, 0)
    kind = stated.get("EDGE_WEIGHT_TYPE", "")
    rows = next((sections[name] for name in _SECTIONS if sections.get(name)), None)
    if rows is None:
        raise ScenarioError(
            f"{source} is a TSPLIB problem with no positions, of the type {shown(kind)}. "
            "Give one that has a NODE_COORD_SECTION."
        )
    if stated.get("DIMENSION", str(len(rows))) != str(len(rows)):
        raise ScenarioError(
            f"{source} has {counted(len(rows), 'node')}, but its DIMENSION is "
            f"{shown(stated['DIMENSION'])}. Is it cut short?"
        )
    is_solid = kind.endswith("3D") or stated.get("NODE_COORD_TYPE") == "THREED_COORDS"
    headings = ["id", *(_DEGREES if kind in ("GEO", "GEOM") else _LENGTHS[: 2 + is_solid])]
    for row in rows:
        if len(row.cells) != len(headings):
            raise Sheet(source, []).error(row, f"give a node's {', '.join(headings)}, and no more.")
    if kind == "GEO":
        rows = [Row(row.number, [row.cells[0], *map(_degrees, row.cells[1:])]) for row in rows]
    return Sheet(source, [Row(rows[0].number - 1, headings), *rows])


def _degrees(cell: Cell) -> Cell:
    """The type GEO writes 48°23' as 48.23."""
    try:
        minutes, degrees = math.modf(float(cell))
    except ValueError:
        return cell
    return degrees + minutes * 100 / 60
