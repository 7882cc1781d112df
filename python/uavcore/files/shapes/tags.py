"""OpenStreetMap's tags among a feature's properties, wherever a program has put them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from uavcore.files.layers.features import plain_name

_NESTS = ("tags", "other_tags", "all_tags")
_PAIR = re.compile(r'"((?:[^"\\]|\\.){1,255})"\s*=>\s*"((?:[^"\\]|\\.){0,255})"')  # GDAL's hstore
_BUILDING_KEYS = ("building", "building_part")
_OTHER_KINDS = (
    *("aeroway", "amenity", "barrier", "boundary", "highway", "landuse", "leisure", "natural"),
    *("place", "power", "railway", "water", "waterway"),
)


def tags_of(properties: Mapping[str, Any]) -> dict[str, Any]:
    """Those that have a value, by keys in lower case with _ between their words."""
    tags: dict[str, Any] = {}
    for key, value in properties.items():
        for name, one in (_nested(value) if key.lower() in _NESTS else {key: value}).items():
            if one is not None and one != "":
                tags["_".join(re.findall(r"(?:@|[^\W_])+", name.lower()))] = one
    return tags


def is_building(tags: Mapping[str, Any]) -> bool:
    """Whether it is tagged as a building, or as a part of one."""
    return any(str(tags.get(key, "no")).lower() not in ("no", "false") for key in _BUILDING_KEYS)


def other_kind(tags: Mapping[str, Any]) -> str:
    """The tag that says it is no building above the ground, as in "leisure=park", if any does."""
    if tags.get("location") == "underground":
        return "location=underground"
    keys = () if is_building(tags) else (*_OTHER_KINDS, *_BUILDING_KEYS)
    return next((f"{key}={plain_name(str(tags[key]))}" for key in keys if key in tags), "")


def _nested(value: object) -> Mapping[str, Any]:
    if isinstance(value, str):
        pairs = {key: re.sub(r"\\(.)", r"\1", text) for key, text in _PAIR.findall(value)}
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
        return value if isinstance(value, dict) else pairs
    return value if isinstance(value, dict) else {}
