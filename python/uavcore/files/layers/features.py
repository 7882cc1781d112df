"""What every map format is read into: GeoJSON geometries with their properties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from uavcore.files.crs import Crs, named_crs
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.sources import Source
from uavcore.model.values import number

MAX_FEATURES = 100_000

_LONGEST_NAME = 60
_MOST_LISTED = 3


class Unread(NamedTuple):
    """In place of a geometry: something that is no place, such as "a picture"."""

    what: str


class Entry(NamedTuple):
    """A feature. Its geometry is as in GeoJSON, and not yet checked, or is None or `Unread`."""

    place: str  # as in "feature 3"
    geometry: Any
    properties: Mapping[str, Any] = {}
    title: str = ""  # a name that the format itself has room for
    id: Any = None


@dataclass(frozen=True)
class Layer:
    """A file's features.

    Attributes:
        source: What messages call it.
        crs: The system that the file or its format states.
        lacks_crs: Whether the format should have stated one, and the file does not.
        part: Its name, in a format that may hold several.
    """

    source: str
    entries: Sequence[Entry]
    crs: Crs | None = None
    lacks_crs: bool = False
    part: str | None = None

    def doubt_of_degrees(self) -> str:
        """The warning for a file that lacks its system."""
        return (
            f"{self.source} states no crs, so it is read as degrees on WGS 84. To be sure, give "
            'one beside its path, as in crs = "EPSG:4326".'
        )

    def crs_with(self, given: Source) -> Crs | None:
        """The file's own system, or else the user's."""
        if given.crs is None:
            return self.crs
        named = named_crs(self.source, given.crs)
        if self.crs is not None and not self.crs.is_same(named):
            raise ScenarioError(
                f"{self.source} is in {self.crs.name}, but crs is {named.name}. Leave crs out."
            )
        return named


def chosen_part(given: Source, key: str, parts: Mapping[str, str], likely: Sequence[str]) -> str:
    """The part that the user names, or else the only likely one. `parts` describes them all."""

    def offer(names: Sequence[str]) -> str:
        described = [shown(name) + (f" ({parts[name]})" * bool(parts[name])) for name in names]
        return listed(described, 12)

    if given.part is not None and given.part not in parts:
        raise ScenarioError(
            f"{given.path} has no {key} {shown(given.part)}. It has {offer([*parts]) or 'none'}."
        )
    if given.part is None and len(likely) > 1:
        example = likely[0] if likely[0].isprintable() and len(likely[0]) < _LONGEST_NAME else "..."
        raise ScenarioError(
            f"{given.path} has several {key}s that could be meant: {offer(likely)}. Choose one, as "
            f'in {{ path = "{given.path.name}", {key} = "{example}" }}.'
        )
    return likely[0] if given.part is None else given.part


def refuse_a_part(given: Source) -> None:
    """Raises if a layer is chosen in a file that has none."""
    if given.part is not None:
        raise ScenarioError(
            f"{given.path} has no layers, variables or sheets to choose among. "
            f"Leave {shown(given.part)} out."
        )


def members_of(where: str, owner: dict[str, Any], key: str) -> list[Any]:
    """The list under a key."""
    members = owner.get(key)
    if not isinstance(members, list):
        raise ScenarioError(f"{where}: {key} is {shown(members)}. Give a list.")
    return members


def pair_of(where: str, position: Any) -> tuple[float, float]:
    """A position without its altitude."""
    if not isinstance(position, list) or not 2 <= len(position) <= 4:
        raise ScenarioError(
            f"{where}: coordinates is {shown(position)}. Give [longitude, latitude]."
        )
    x, y = (number(f"{where}, coordinate {axis + 1}", position[axis]) for axis in (0, 1))
    return x, y


def as_geojson(shape: Any) -> Any:
    """A shapely geometry as JSON would hold it. An empty one is None."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(member) for key, member in value.items()}
        return [*map(plain, value)] if isinstance(value, tuple | list) else value

    return None if shape is None or shape.is_empty else plain(shape.__geo_interface__)


def listed(phrases: Sequence[str], most: int = _MOST_LISTED) -> str:
    """The first few, and how many more there are."""
    more = len(phrases) - most
    return "; ".join(phrases[:most]) + (f"; and {more:,} more" if more > 0 else "")


def plain_name(value: object) -> str:
    """Text or a whole number as one short line, and anything else as no name."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = value[0].get("text")  # ED-318 has one for each language.
    if type(value) not in (str, int):
        return ""
    words = "".join(c if c.isprintable() else " " for c in str(value)[:1000]).split()
    return " ".join(words)[:_LONGEST_NAME].strip()
