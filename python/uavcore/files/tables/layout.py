"""Which columns hold the positions and the names, with a header or without one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from uavcore.files.tables.angles import AngleParts, angle_parts, finest_of_twins
from uavcore.files.tables.header import is_data
from uavcore.files.tables.headings import (
    AXES,
    Heading,
    axis_columns,
    kinds_named,
    name_column,
    parse_heading,
    words_of,
)
from uavcore.files.tables.numerals import is_wkt, looks_numeric
from uavcore.files.tables.sheet import Cell, Row, Sheet, as_text
from uavcore.model.errors import ScenarioError, shown, warn

_WHOLE = AngleParts()  # a coordinate in one column
_MOST_TWINS = 3  # decimal degrees, with minutes, and with seconds too
_NAME_THE_COLUMNS = "Head the positions' columns x and y (metres), or lat and lon (degrees)."
_HOW_TO_CHOOSE = 'devices = { path = "...", coordinates = "xy" }, or "latlon"'


class Column(NamedTuple):
    """A column of coordinates. `place` counts from 0."""

    place: int
    heading: Heading
    title: str = ""
    parts: AngleParts = _WHOLE

    @property
    def last(self) -> int:
        """The last place that it takes, with its minutes and seconds."""
        return max([self.place, *(at for at in self.parts[:2] if at is not None)])

    def cell(self, row: Row) -> Cell:
        """A row's coordinate, put together from its parts."""
        return self.parts.joined(row, row.cell(self.place))

    def __str__(self) -> str:
        return f"column {self.place + 1}" + (f" ({shown(self.title)})" if self.title else "")


@dataclass(frozen=True)
class Layout:
    """Where a table keeps what.

    Attributes:
        columns: x and y, or latitude and longitude.
        names: The place of the names, or None.
        width: How many cells a row should have.
        start: The number of the first row that may be a device.
    """

    columns: tuple[Column, Column]
    names: int | None
    width: int
    start: int

    @property
    def geographic(self) -> bool:
        """Whether the positions are in degrees."""
        return self.columns[0].heading.axis == "lat"

    def has_position(self, row: Row) -> bool:
        """Whether a row has numbers where a device's position would be."""
        return all(looks_numeric(row.cell(column.place)) for column in self.columns)


def headed_layout(sheet: Sheet, header: Row, coordinates: str | None) -> Layout:
    """The layout that a header describes."""
    below = [row for row in sheet.rows if row.number > header.number and not row.comment]
    body = [row for row in below if list(row.cells) != list(header.cells)]
    parts = angle_parts(header, body)
    spoken_for = {place for own in parts.values() for place in own.places}
    header = header._replace(
        cells=["" if at in spoken_for else c for at, c in enumerate(header.cells)]
    )
    claims = axis_columns(header.cells)
    kind = _chosen_kind(sheet, header, coordinates)

    def columns_of(axis: str) -> list[Column]:
        return [_column(header, at, parts.get(at, _WHOLE)) for at in claims[axis]]

    first, second = (_only_column(sheet, header, body, columns_of(axis)) for axis in AXES[kind])
    if {len({*one.parts[:2]} - {None}) for one in (first, second)} == {1, 2}:
        raise sheet.error(
            header, f"only one of {first} and {second} has seconds. Give them to both."
        )
    if kind == "xy" and coordinates == "latlon":  # GIS programs call the longitude X.
        first, second = (
            second._replace(heading=second.heading._replace(axis="lat")),
            first._replace(heading=first.heading._replace(axis="lon")),
        )
    taken = {first.place, second.place, *spoken_for, *claims[AXES[kind][0]], *claims[AXES[kind][1]]}
    names = name_column(["" if at in taken else cell for at, cell in enumerate(header.cells)])
    if names is None and 0 not in taken:
        cells = [row.cell(0) for row in below]
        if (
            len(set(cells)) == len(cells)
            and not all(map(looks_numeric, cells))
            and not is_wkt(cells[0])
        ):
            names = 0
    return Layout((first, second), names, len(header.cells), header.number + 1)


def bare_layout(sheet: Sheet, coordinates: str | None) -> Layout:
    """The layout of a table with no header: two coordinates, and perhaps a name beside them."""
    plain = [row for row in sheet.rows if not row.comment]
    data = [row for row in plain if is_data(row)]
    if not data:
        if not plain:
            raise ScenarioError(f"{sheet.source} has no devices. Give a row for each.")
        raise sheet.error(plain[0], f"no positions in {_listed(plain[0])}. {_NAME_THE_COLUMNS}")
    width, _ = Counter(len(row.cells) for row in data).most_common(1)[0]
    filled = [at for at in range(width) if any(row.cell(at) != "" for row in data)]
    start = next(row for row in plain if not _is_title(sheet, row, len(filled)))
    if not any(map(looks_numeric, start.cells)):
        raise sheet.error(
            start, f"the columns are {_listed(start)}. {_NAME_THE_COLUMNS} Start a title with #."
        )
    names = _bare_names(data, filled) if len(filled) == 3 else None
    places = [at for at in filled if at != names]
    if len(places) != 2:
        raise sheet.error(
            data[0], f"there are {len(filled)} columns and no header. {_NAME_THE_COLUMNS}"
        )
    for row in plain[: plain.index(start)]:
        if any(character.isdigit() for cell in row.cells for character in as_text(cell)):
            warn(
                f"{sheet.source}, row {row.number}: {_listed(row)} is taken for a title, not for "
                "a device. Start it with # if that is right, or add a header."
            )
            break
    first, second = map(Column, places, map(Heading, AXES[coordinates or "xy"]))
    return Layout((first, second), names, width, start.number)


def _chosen_kind(sheet: Sheet, header: Row, coordinates: str | None) -> str:
    kinds = kinds_named(header.cells)
    if coordinates in kinds:
        return str(coordinates)
    claims = axis_columns(header.cells)
    columns = {kind: [_column(header, claims[axis][0]) for axis in AXES[kind]] for kind in kinds}
    if coordinates == "latlon" and not any(column.heading.unit for column in columns["xy"]):
        return "xy"
    if coordinates:
        raise sheet.error(
            header,
            f'coordinates is "{coordinates}", but the columns are {_listed(header)}. '
            "Leave coordinates out.",
        )
    plain = [kind for kind in kinds if all(column.heading.plain for column in columns[kind])]
    if len(plain or kinds) > 1:
        (x, y), (lat, lon) = columns.values()
        raise sheet.error(
            header,
            f"there are both x/y, in {x} and {y}, and lat/lon, in {lat} and {lon}. "
            f"Remove one pair, or choose in the scenario file: {_HOW_TO_CHOOSE}.",
        )
    return (plain or kinds)[0]


def _only_column(sheet: Sheet, header: Row, body: Sequence[Row], columns: list[Column]) -> Column:
    axis = columns[0].heading.axis
    if len(columns) == 1:
        return columns[0]
    if axis in AXES["latlon"] and len(columns) <= _MOST_TWINS:
        finest = finest_of_twins([[column.cell(row) for row in body] for column in columns])
        if finest is not None:
            return columns[finest]
    raise sheet.error(
        header, f"{columns[0]} and {columns[1]} could both be {axis}. Remove one of them."
    )


def _column(header: Row, place: int, parts: AngleParts = _WHOLE) -> Column:
    title = str(header.cells[place])
    heading = parse_heading(title) or Heading("")
    if parts.minutes is not None:  # They show that the d of "lat_d" is the degree.
        heading = heading._replace(unknown="")
    return Column(place, heading, title, parts)


def _is_title(sheet: Sheet, row: Row, columns: int) -> bool:
    """Whether a row above bare data is prose, and neither a header nor a broken device."""
    cells = [cell for cell in row.cells if cell != ""]
    if kinds_named([word for cell in cells for word in words_of(cell)]):
        return False
    if sheet.delimiter == " " and len(cells) > columns:
        return not is_data(row) and not looks_numeric(cells[0])
    if any(heading and heading.plain for heading in map(parse_heading, cells)):
        return False
    return len(cells) != columns and not any(map(looks_numeric, cells))


def _bare_names(data: Sequence[Row], filled: list[int]) -> int | None:
    """Of three columns, the one at either end that is text, or a first one that counts the rows."""
    first, _, last = ([row.cell(at) for row in data] for at in filled)
    for place, cells in ((filled[0], first), (filled[-1], last)):
        if 2 * sum(map(looks_numeric, cells)) < len(cells):
            return place
    # With one value all down the last column, they are more likely x, y and a height.
    return filled[0] if _counts(first) and len(set(last)) > 1 else None


def _counts(cells: Sequence[Cell]) -> bool:
    texts = [as_text(cell).lstrip("0") or "0" for cell in cells]
    counts = ([str(n) for n in range(start, start + len(cells))] for start in (0, 1))
    return len(cells) > 2 and texts in counts


def _listed(row: Row) -> str:
    return shown([cell for cell in row.cells if cell != ""])
