"""JSON that is no GeoJSON, as a sheet: records, columns, or bare pairs."""

import re
from collections.abc import Iterator
from typing import Any

from uavcore.files.layers.features import chosen_part, refuse_a_part
from uavcore.files.tables.headings import kinds_named, words_of
from uavcore.files.tables.numerals import is_wkt
from uavcore.files.tables.sheet import Row, Sheet, cell_of, refuse_oversized_sheet, sheet_of
from uavcore.model.errors import ScenarioError, counted, shown
from uavcore.model.sources import Source

_Record = dict[str, Any]

_DEEPEST = 3
# Keys that hold a position as a list, and its axes.
_PAIRS = [
    (re.compile("lat(itude)?(lng|lon|long|longitude)"), ("lat", "lon", "elevation")),
    (re.compile("(lng|lon|long|longitude)lat(itude)?"), ("lon", "lat", "elevation")),
    (re.compile("(xyz?|pos|position|loc|location|coords?|coordinates)m?"), ("x", "y", "z")),
]


def records_sheet(source: Source, document: Any) -> Sheet:
    """The table that the document is, or else the one that it holds under a key."""
    name = str(source.path)
    tables = dict(_tables(document, ()))
    if not tables:
        records = _records(document)
        keys = f" Its keys are {shown([*records[0]])}." if records else ""
        raise ScenarioError(
            f"{name} is not GeoJSON, and has no list of positions.{keys} Give records with x and y "
            "(metres) or lat and lon (degrees), or a FeatureCollection of points."
        )
    if "" in tables:
        refuse_a_part(source)
        records = tables[""]
    else:
        sizes = {key: counted(len(rows), "row") for key, rows in tables.items()}
        key = chosen_part(source, "variable", sizes, [*tables])
        name, records = f"{name}, {shown(key)}", tables[key]
    headings = list(dict.fromkeys(key for record in records for key in record))
    refuse_oversized_sheet(name, len(records), len(headings), len(records) * len(headings))
    if _are_bare(records):
        return Sheet(name, [Row(n, [*map(cell_of, r.values())]) for n, r in enumerate(records, 1)])
    return sheet_of(name, headings, (map(record.get, headings) for record in records))


def _tables(value: Any, path: tuple[str, ...]) -> Iterator[tuple[str, list[_Record]]]:
    records = _records(value)
    if any(map(_has_position, records[:100])) or (records and _are_bare(records)):
        yield ".".join(path), records
    elif isinstance(value, dict) and len(path) < _DEEPEST:
        for key, member in value.items():
            yield from _tables(member, (*path, key))


def _are_bare(records: list[_Record]) -> bool:
    """Whether they came from lists, whose columns only the reader of bare tables can tell."""
    is_listed = all(list(record) == [f"#{at}" for at in range(len(record))] for record in records)
    numbers = (type(value) in (int, float) for value in records[0].values())
    return is_listed and sum(numbers) >= 2


def _has_position(record: _Record) -> bool:
    return bool(kinds_named([*record][:1000])) or any(map(is_wkt, record.values()))


def _records(value: Any) -> list[_Record]:
    """In any of the layouts that `pandas.DataFrame.to_json` has, or by the devices' names."""
    if isinstance(value, list):
        return [_flat(one) for one in value] if any(map(_is_container, value[:100])) else []
    if not isinstance(value, dict) or not value:
        return []
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        rows = (row if isinstance(row, list) else [] for row in value["data"])
        return [dict(zip(map(str, value["columns"]), row, strict=False)) for row in rows]
    columns = {key: member for key, member in value.items() if _is_container(member)}
    if kinds_named([*columns][:1000]):
        return _transposed(columns)
    if len(columns) < len(value):
        return []
    named = [
        _flat({"name": key, "position": one} if isinstance(one, list) else one)
        for key, one in value.items()
    ]
    if all(map(_has_position, named[:100])):
        return [{"name": key} | record for key, record in zip(value, named, strict=True)]
    return []


def _transposed(columns: dict[str, Any]) -> list[_Record]:
    records: dict[Any, _Record] = {}
    for heading, column in columns.items():
        for row, value in column.items() if isinstance(column, dict) else enumerate(column):
            records.setdefault(row, {})[heading] = value
    return [*records.values()]


def _flat(record: Any, prefix: str = "") -> _Record:
    """With { "gps": { "lat": 1 } } as "gps lat", and a position as a column for each axis."""
    if isinstance(record, list):
        return {f"#{at}": value for at, value in enumerate(record) if not _is_container(value)}
    flat: _Record = {}
    for key, value in record.items() if isinstance(record, dict) else ():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key} ")
        elif not isinstance(value, list):
            flat[prefix + key] = value
        elif len(value) in (2, 3) and not any(map(_is_container, value)):
            axes = next((a for keys, a in _PAIRS if keys.fullmatch("".join(words_of(key)))), ())
            if record.get("type") == "Point":
                axes = ("lon", "lat", "elevation")
            flat |= {prefix + axis: one for axis, one in zip(axes, value, strict=False)}
    return flat


def _is_container(value: Any) -> bool:
    return isinstance(value, dict | list)
