"""Angles that take several columns: in parts, with a hemisphere, or written twice."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from uavcore.files.tables.headings import parse_heading, words_of
from uavcore.files.tables.numerals import NumeralError, lacks_value, parse_angle
from uavcore.files.tables.sheet import Cell, Row, as_text

_AXIS = "(?:(?P<lat>lat|latitude|latitud|breite)|(?P<lon>lon|lng|long|longitude|longitud|lange))"
_PARTS = {
    "minutes": "m|mm|mn|min|mins|minutes?|minuten|minutos?|arcmin",
    "seconds": "s|ss|secs?|seconds?|sek|sekunden|seg|segundos?|arcsec",
    "hemisphere": "h|hem|hemi|hemisphere|dir|direction|ref|card|cardinal|sign|ns|ew|we",
}
_FILLER = re.compile(r"gps|dec|decimal|of|in|wgs\d*|\d+")  # A frame repeats "min" as "min.1".
_HEADINGS = [
    (part, re.compile(pattern))
    for part, words in _PARTS.items()
    for pattern in (f"{_AXIS}?(?:{words})", f"(?:{words}){_AXIS}")
]
_MARKS = str.maketrans(dict.fromkeys("'′’", " min ") | dict.fromkeys('"″”', " sec "))
_LETTERS = {"lat": ("N", "S", "NORTH", "SOUTH"), "lon": ("E", "W", "EAST", "WEST")}
_WHOLE = re.compile(r"(?i)[NSEW]? ?[-+−]?\d+(?:[.,]0*)? ?°? ?[NSEW]?")
_NUMBER = re.compile(r"\d+(?:[.,](\d*))?")
_COARSEST_DEG = 1 / 60


class AngleParts(NamedTuple):
    """The columns that complete one of degrees."""

    minutes: int | None = None
    seconds: int | None = None
    hemisphere: int | None = None

    @property
    def places(self) -> list[int]:
        """Those that it has."""
        return [place for place in self if place is not None]

    def joined(self, row: Row, degrees: Cell) -> Cell:
        """The angle as one cell. Without its minutes it has no value, unless seconds follow."""
        if lacks_value(degrees) or not self.places:
            return degrees
        texts = [as_text(degrees)]
        if self.minutes is not None:
            smaller = [as_text(row.cell(at)) for at in self[:2] if at is not None]
            if gap := next(filter(lacks_value, smaller), ""):
                return gap
            if not smaller[0] or (not smaller[-1] and not re.search("[.,]", smaller[0])):
                return ""
            letter = "".join(re.findall(r"(?i)[NSEW]", texts[0]))
            texts = [re.sub(r"(?i)[NSEW°]|[.,]0*(?!\d)", "", texts[0]), *smaller, letter]
            texts[1] = re.sub(r"[.,]0*$", "", texts[1])
        if self.hemisphere is not None:
            texts.append(as_text(row.cell(self.hemisphere))[:1])
        return " ".join(" ".join(texts).replace("#", "").split())  # #REF! would pass as a comment.


def is_part_of_an_angle(heading: Cell) -> bool:
    """Whether a heading could stand over minutes, seconds or a hemisphere."""
    return _part(heading) is not None


def angle_parts(header: Row, body: Sequence[Row]) -> dict[int, AngleParts]:
    """By the place of each column of degrees that has any."""
    parts = {at: part for at, cell in enumerate(header.cells) if (part := _part(cell))}
    found: dict[int, AngleParts] = {}
    for at, cell in enumerate(header.cells if parts else ()):
        heading = parse_heading(cell)
        if at in parts or not heading or heading.axis not in _LETTERS:
            continue
        minutes = seconds = None
        if all(_WHOLE.fullmatch(text) for text in _texts(body, at)):
            minutes = _nearest(parts, ("minutes", heading.axis), at)
        # Beside lat_max, lat_min is a least latitude.
        if minutes is not None and not _has_greatest(header, minutes):
            seconds = _nearest(parts, ("seconds", heading.axis), minutes)
        else:
            minutes = None
        letters = (
            p for p, (part, _) in parts.items() if _holds_letters(body, p, part, heading.axis)
        )
        hemisphere = min(letters, key=lambda place: abs(place - at), default=None)
        if re.search(r"(?im)[NSEW]$|^[-−NSEW]", "\n".join(_texts(body, at))):
            hemisphere = None  # The angles say it themselves.
        if (own := AngleParts(minutes, seconds, hemisphere)).places:
            found[at] = own
    # A lone "min" or "direction" after the coordinates is about something else.
    return {at: own for at, own in found.items() if len(found) > 1 or _names_its_axis(header, own)}


def _names_its_axis(header: Row, own: AngleParts) -> bool:
    words = "".join(words_of(header.cells[own.places[0]]))
    return bool(re.search(f"{_AXIS}|^(ns|ew|we)$", words))


def _part(heading: Cell) -> tuple[str, str | None] | None:
    """What it holds, and of which axis if it says."""
    words = words_of(str(heading)[:80].replace("''", '"').translate(_MARKS))
    text = "".join(word for word in dict.fromkeys(words) if not _FILLER.fullmatch(word))
    for part, pattern in _HEADINGS:
        if match := pattern.fullmatch(text):
            return part, "lat" if match["lat"] else "lon" if match["lon"] else None
    return None


def _nearest(
    parts: dict[int, tuple[str, str | None]], wanted: tuple[str, str], after: int
) -> int | None:
    """One that names the axis, wherever it stands, or else the very next column."""
    named = [place for place, part in parts.items() if part == wanted]
    is_next = parts.get(after + 1) == (wanted[0], None)
    return named[0] if named else after + 1 if is_next else None


def _has_greatest(header: Row, minutes: int) -> bool:
    own = words_of(header.cells[minutes])
    greatest = [word.replace("min", "max") for word in own]
    return greatest != own and greatest in map(words_of, header.cells)


def _holds_letters(body: Sequence[Row], place: int, part: str, axis: str) -> bool:
    letters = {text.upper() for text in _texts(body, place)} if part == "hemisphere" else set()
    return bool(letters) and letters <= set(_LETTERS[axis])


def _texts(body: Sequence[Row], place: int) -> list[str]:
    texts = (as_text(row.cell(place)) for row in body)
    return [text for text in texts if re.search(r"\d|^(?i:[NSEW]|north|south|east|west)$", text)]


def finest_of_twins(columns: Sequence[Sequence[Cell]]) -> int | None:
    """The most precise of some columns, if they hold the same angles in other notations."""
    columns = [["" if lacks_value(cell) else cell for cell in column] for column in columns]
    try:
        degrees = [[parse_angle(cell)[0] if cell != "" else None for cell in c] for c in columns]
    except NumeralError:
        return None
    steps = [min((_step(cell) for cell in c if cell != ""), default=(1.0, 1)) for c in columns]
    finest = min(range(len(columns)), key=lambda at: (degrees[at].count(None), steps[at]))
    for own, (step, _) in zip(degrees, steps, strict=True):
        slack = min(step + steps[finest][0], _COARSEST_DEG) + 1e-9
        for one, other in zip(own, degrees[finest], strict=True):
            if one is not None and (other is None or abs(one - other) > slack):
                return None
    return finest if max(count for _, count in steps) > 1 else None


def _step(cell: Cell) -> tuple[float, int]:
    """What its last digit is worth in degrees, and how many numbers it is written in."""
    decimals = _NUMBER.findall(as_text(cell)) or [""]
    return 10.0 ** -len(decimals[-1]) / 60 ** (len(decimals) - 1), len(decimals)
