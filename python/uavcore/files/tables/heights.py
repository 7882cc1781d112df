"""Columns of heights: the warning that one is not read, and the unit of one that is."""

import re
from collections.abc import Iterable, Sequence

from uavcore.files.tables.headings import METRES_PER, UNITS, words_of
from uavcore.files.tables.numerals import NumeralError, notation_of, parse_length
from uavcore.files.tables.sheet import Cell, as_text
from uavcore.model.errors import shown, warn

_ABOVE_GROUND = re.compile("m?agl|hag|ground")
_ABOVE_SEA = re.compile(
    r"ele|elev|elevation|elevacion|alt|altitud[e]?|altitudine|m?am?sl|msl|hae|sea|nn|nhn|seehohe|"
    "orthometric|ellipsoid(al)?|cota"
)
_HEIGHT = re.compile(
    "(pos|coord|loc)?z(pos|coord|loc)?|h|ht|hgt|heights?|hohe|hoehe|hauteur|altura|高度"
)
_OF_OTHER_THINGS = re.compile(
    "acc|accel|accuracy|gyro|mag|vel|velocity|speed|score|error|err|std|sd|sigma|rms|time|duration|"
    "life|lifetime|interval|period|per|km|w|a|mw|ma|kw|tree|canopy|crop|plant|wave|image|mode|tilt"
)


def height_kind(heading: Cell) -> str | None:
    """Whether a heading names heights above the "sea", or any others: "ground"."""
    words = words_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", str(heading)[:80]))
    if any(map(_OF_OTHER_THINGS.fullmatch, words)) or ("h" in words[1:] and "height" not in words):
        return None
    is_above_sea, is_height = (any(map(kind.fullmatch, words)) for kind in (_ABOVE_SEA, _HEIGHT))
    says_ground = any(map(_ABOVE_GROUND.fullmatch, words)) and words[0] != "ground"
    if is_above_sea and not says_ground:
        return "sea"
    return "ground" if is_height or is_above_sea or {"agl", "magl", "hag"} & {*words} else None


def metres_per_unit(heading: str) -> float:
    """The unit of length that a heading states, or else the metre."""
    units = (UNITS.get(word) for word in words_of(heading))
    return next((METRES_PER[unit] for unit in units if unit in METRES_PER), 1.0)


def warn_of_heights(source: str, columns: Iterable[tuple[Cell, Sequence[Cell]]]) -> None:
    """Of the first of some columns of heights that would change the plan."""
    for heading, cells in sorted(columns, key=lambda column: height_kind(column[0]) == "sea"):
        heights, is_above_sea = _numbers(cells), height_kind(heading) == "sea"
        if not (len(set(heights)) > 1 if is_above_sea else any(heights)):
            continue
        key = f'device_heights_m = {{ column = "{shown(as_text(heading))[1:-1]}" }}'
        advice = (
            "It looks like heights above sea level. device_heights_m takes heights above the "
            "ground, which the model has level, so subtract the elevation of the take-off point "
            f"first. Then set {key}."
            if is_above_sea
            else f"If it has their heights above the ground, and not above sea level, set {key}."
        )
        return warn(
            f"{source}: {shown(heading)} is not read, so the devices lie on the ground. {advice}"
        )


def _numbers(cells: Sequence[Cell]) -> list[float]:
    notation, numbers = notation_of(cells, None), []
    for cell in cells:
        try:
            numbers.append(parse_length(cell, notation)[0])
        except NumeralError:
            continue
    return numbers
