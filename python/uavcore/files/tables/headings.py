"""What a column's heading says that it holds."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from uavcore.files.tables.sheet import Cell

AXES = {"xy": ("x", "y"), "latlon": ("lat", "lon")}


def _by_word(groups: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


METRES_PER = {
    "m": 1.0,
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
    "ft": 0.3048,
    "usft": 1200 / 3937,
    "yd": 0.9144,
    "mi": 1609.344,
}
DEGREES_PER = {"deg": 1.0, "rad": 180 / math.pi, "e7": 1e-7}
UNITS = _by_word(
    {
        "m": "m metre metres meter meters metros metri",
        "km": "km kilometre kilometres kilometer kilometers",
        "cm": "cm centimetre centimetres centimeter centimeters",
        "mm": "mm millimetre millimetres millimeter millimeters",
        "ft": "ft foot feet",
        "usft": "usft ftus",
        "yd": "yd yard yards",
        "mi": "mi mile miles",
        "deg": "deg degree degrees degres grad grados",
        "rad": "rad radian radians",
        "e7": "e7 1e7",
    }
)

# In order of authority: "X (longitude)" is a longitude, and "x (north)" is a northing.
_AXIS_WORDS = (
    _by_word(
        {
            "lat": "lat lats latitude latitudes latitud latitudine lattitude breite breitengrad "
            "широта 纬度 緯度",
            "lon": "lon lons lng long longitude longitudes longitud longitudine longtitude lange "
            "laenge langengrad laengengrad долгота 经度 経度 經度",
        }
    ),
    _by_word(
        {
            "x": "east easting eastings rechtswert ostwert",
            "y": "north northing northings hochwert nordwert",
        }
    ),
    _by_word({"x": "x", "y": "y"}),
)
_LETTERS = {"e": "x", "n": "y"}
_COMPASS = {"n", "s", "e", "w", "north", "south", "east", "west"}

_THINGS = "device|sensor|node|mote|station|logger|point|site|waypoint|tag"
_FILLERS = (
    f"{_THINGS}|pos|position|coord|coords|coordinate|coordinates|koordinate|loc|location|utm|gps|"
    r"decimal|dec|dd|dms|wgs\d*|nad\d*|etrs\d*|epsg|zone|local|grid|map|geo|axis|in|of|\d+[ns]?"
)
_FILLER = re.compile(_FILLERS)
_SHORT_AXES = "x|y|lat|lon|lng|long|latitude|longitude"
_RUN_TOGETHER = re.compile(f"(?:{_FILLERS})?({_SHORT_AXES})(?:{_FILLERS})?")
_WHOLE_DEGREES = re.compile("(lat|lon|lng|long|latitude|longitude)(?:d|deg|degs|degrees)")
_NAME_HEADINGS = [  # best first
    re.compile(pattern)
    for pattern in (
        f"({_THINGS})? ?(id|ids|identifier)",
        f"({_THINGS})? ?(name|names|label|nom|nombre|nome|bezeichnung)",
        f"({_THINGS})s?",
        f"({_THINGS})? ?(no|nr|num|number|code|serial)|.+ (id|name)",
    )
]
_LONGEST_HEADING = 80


class Heading(NamedTuple):
    """The heading of a column of coordinates.

    Attributes:
        axis: "x", "y", "lat" or "lon".
        unit: A key of `METRES_PER` or `DEGREES_PER`, if one is stated.
        plain: Whether every word is understood. "accel_x" gives way to a plain heading.
        unknown: Words after the axis that are not understood, and so might be a unit.
        reversed: Whether it counts south or west, as "Longitude (°W)" does.
    """

    axis: str
    unit: str | None = None
    plain: bool = True
    unknown: str = ""
    reversed: bool = False


def words_of(cell: Cell) -> list[str]:
    """The words of a heading, in lower case and without accents."""
    text = re.sub("[°º]", " deg ", str(cell)[:_LONGEST_HEADING])
    text = re.sub(r"(?i)\bus[ _-]*(survey[ _-]*)?(ft|foot|feet)\b", "usft", text)
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", "".join(letters).lower())


@lru_cache(maxsize=4096)
def parse_heading(cell: Cell) -> Heading | None:
    """The coordinate that a heading names, or None."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_HEADING:
        return None
    return _heading(words_of(cell)) or _heading(words_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", cell)))


def _heading(words: list[str]) -> Heading | None:
    matches = (_RUN_TOGETHER.fullmatch(word) or _WHOLE_DEGREES.fullmatch(word) for word in words)
    words = [match[1] if match else word for word, match in zip(words, matches, strict=True)]
    unit = next((UNITS[word] for word in words if word in UNITS), None)
    words = [word for word in words if word not in UNITS and not _FILLER.fullmatch(word)]
    if len(words) == 1 and words[0] in _LETTERS:
        words = [_LETTERS[words[0]]]
    for meanings in _AXIS_WORDS:
        found = {meanings[word]: place for place, word in enumerate(words) if word in meanings}
        if found:
            break
    if len(found) != 1:
        return None
    ((axis, place),) = found.items()
    if unit in DEGREES_PER:
        axis = {"x": "lon", "y": "lat"}.get(axis, axis)
    elif unit:
        axis = {"lon": "x", "lat": "y"}.get(axis, axis)
    strange = [
        (at > place, word)
        for at, word in enumerate(words)
        if word not in _COMPASS and not any(word in meanings for meanings in _AXIS_WORDS)
    ]
    directions = {word[0] for word in words if word in _COMPASS}
    return Heading(
        axis,
        unit,
        plain=not strange,
        unknown=" ".join(word for after, word in strange if after),
        reversed=directions in ({"s"}, {"w"}),
    )


def axis_columns(cells: Sequence[Cell]) -> dict[str, list[int]]:
    """For each axis that a row names, the columns with the best claim to it."""
    claims: dict[tuple[bool, str], list[int]] = {}
    for column, cell in enumerate(cells):
        if heading := parse_heading(cell):
            claims.setdefault((heading.plain, heading.axis), []).append(column)
    return {axis: columns for (_, axis), columns in sorted(claims.items())}


def kinds_named(cells: Sequence[Cell]) -> list[str]:
    """Which of "xy" and "latlon" a row has both headings for. A header has at least one."""
    columns = axis_columns(cells)
    return [kind for kind, axes in AXES.items() if all(axis in columns for axis in axes)]


def name_column(cells: Sequence[Cell]) -> int | None:
    """The column whose heading best promises the devices' names."""
    headings = [" ".join(words_of(cell)) for cell in cells]
    for pattern in _NAME_HEADINGS:
        for column, heading in enumerate(headings):
            if pattern.fullmatch(heading):
                return column
    return None
