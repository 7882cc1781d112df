"""Numbers as people type them: either decimal mark, grouped digits, units, and angles."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from uavcore.files.tables.headings import METRES_PER, UNITS
from uavcore.files.tables.sheet import Cell

_LONGEST_NUMBER = 100
_NO_VALUE = re.compile(r"|[-–—?.]+|#?n/?a|nan|null|none|nil|tb[acd]|unknown|missing", re.I)
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u2018\u2019\u2032\u00b4", "'")
    | dict.fromkeys("\u201d\u2033", '"')
    | dict.fromkeys("\u00ba\u02da", "°")
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width ASCII
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_NUMERIC = re.compile(
    r"""[NSEW]? ?[-+]?[.,]?\d([\d.,'"°: ]*\d)?\.?(e[-+]?\d+)?['"° ]*[a-z]{0,2}""", re.I
)
_WITH_UNIT = re.compile(r"(.*[\d.]) ?([a-z]+)", re.I)
_DECIMALS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}(?P<group>[ '{other}])\d{{3}}((?P=group)\d{{3}})*"
        rf"|(?=[{mark}]\d))([{mark}]\d*)?(e[-+]?\d+)?",
        re.I,
    )
    for mark, other in (".,", ",.")
}
_PART = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? *(?P<sign>[-+])?(?P<degrees>{_PART})"
    rf"(?:(?: *[°:d] *| +)(?P<minutes>{_PART})"
    rf"""(?:(?: *[':] *| +)(?P<seconds>{_PART}) *(?:"|'')?| *')?| *(?:°|deg))?"""
    r" *(?P<after>[NSEW])?",
    re.I,
)
_WKT = re.compile(
    r"(SRID=\d+; ?)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s?Z?M?\s*+(\(|EMPTY$)",
    re.I,
)


class NumeralError(ValueError):
    """Why a cell is no coordinate, as the end of a sentence that begins with its value."""


class Notation(NamedTuple):
    """How a table writes its numbers, which decides whether 1,234 is about one or a thousand.

    Attributes:
        decimal_mark: "." or ",", or None if the table does not show which.
        grouped: Whether the other mark is seen to separate thousands.
    """

    decimal_mark: str | None
    grouped: bool = False


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell could be a coordinate, to tell data from titles and names."""
    if not isinstance(cell, str):
        return True
    text = _tidied(cell)
    return bool(_NUMERIC.fullmatch(text)) and not re.fullmatch(r"(?i)[NSEW] ?-?\d+", text)


def lacks_value(cell: Cell) -> bool:
    """Whether it is empty, or says so, as n/a does."""
    return bool(_NO_VALUE.fullmatch(str(cell)))


def is_wkt(cell: Cell) -> bool:
    """Whether a cell starts as a geometry in well-known text does."""
    return isinstance(cell, str) and bool(_WKT.match(cell))


def notation_of(cells: Iterable[Cell], delimiter: str | None) -> Notation:
    """The notation that the cells show, or else the one that goes with the delimiter."""
    texts = [_split_unit(cell)[0] for cell in cells if isinstance(cell, str)]
    marks, grouped, unmarked = set(), False, False
    for text in texts:
        readings = _readings(text)
        if len(readings) == 1:
            (mark,) = readings
            marks.add(mark)
            grouped |= _other(mark) in text
        unmarked |= "." not in text and "," not in text
    if marks:
        return Notation(marks.pop() if len(marks) == 1 else None, grouped)
    if delimiter != ";":
        return Notation(".")
    if any("," in text for text in texts):
        return Notation(",")
    return Notation(None if unmarked else ".")  # Beside 950, 1.200 may well be 1200.


def parse_length(cell: Cell, notation: Notation) -> tuple[float, str | None]:
    """A length, and its unit if the cell has one."""
    if not isinstance(cell, str):
        return cell, None
    text, unit = _split_unit(cell)
    readings = _readings(text)
    if not readings:
        if _ANGLE.fullmatch(text) and re.search("[°NSEW]", text):
            raise NumeralError(
                'is an angle. Head the columns lat and lon, or set coordinates = "latlon".'
            )
        raise NumeralError("is not a number. Give one such as 12.5.")
    if len(set(readings.values())) == 1:
        return readings.popitem()[1], unit
    mark = notation.decimal_mark
    if mark and (mark in text or notation.grouped):
        return readings[mark], unit
    small, large = sorted(readings.values(), key=abs)
    raise NumeralError(
        f"could be {small:g} or {large:g}. Write {large:g} without a separator, or {small:.4f}."
    )


def parse_angle(cell: Cell) -> tuple[float, str]:
    """Signed degrees, from decimals or from degrees, minutes and seconds, and N, S, E, W or ""."""
    if not isinstance(cell, str):
        return cell, ""
    match = _ANGLE.fullmatch(_tidied(cell))
    if not match or (match["before"] and match["after"]):
        raise NumeralError("is not an angle. Give degrees, such as 46.7788 or 46°46'43.7\"N.")
    texts = [text for text in match.group("degrees", "minutes", "seconds") if text]
    parts = [float(text.replace(",", ".")) for text in texts]
    if not all(text.isdigit() for text in texts[:-1]) or max(parts[1:], default=0) > 60:
        raise NumeralError("is not an angle. Give whole degrees, then minutes and seconds to 60.")
    hemisphere = (match["before"] or match["after"] or "").upper()
    if hemisphere and match["sign"] == "-":
        raise NumeralError(f"has both a minus sign and {hemisphere}. Keep one of them.")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if match["sign"] == "-" or hemisphere in ("S", "W") else degrees, hemisphere


def _tidied(cell: str) -> str:
    """Without typographic signs, a trailing comment, or what keeps it text in a spreadsheet."""
    text = cell.split(" #")[0]
    if len(text) > _LONGEST_NUMBER:
        return ""
    text = " ".join(
        (text if text.isascii() else text.translate(_PLAIN_SIGNS)).split()
    ).removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _split_unit(cell: str) -> tuple[str, str | None]:
    text = _tidied(cell)
    if (match := _WITH_UNIT.fullmatch(text)) and UNITS.get(match[2].lower()) in METRES_PER:
        return match[1], UNITS[match[2].lower()]
    return text, None


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that makes sense of the text."""
    return {
        mark: float(re.sub(f"[ '{_other(mark)}]", "", text).replace(",", "."))
        for mark, pattern in _DECIMALS.items()
        if pattern.fullmatch(text)
    }


def _other(mark: str) -> str:
    return "," if mark == "." else "."
