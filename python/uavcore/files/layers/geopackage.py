"""What a GeoPackage may hold for GDAL to be given it."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

from uavcore.model.errors import ScenarioError, shown

_MAX_STEPS = 50_000_000  # of SQLite's machine, for one statement
_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\s*\(', re.I)
# Early versions of the standard, and ArcGIS, add these. They are dropped from the copy.
_STANDARD_VIEWS = (
    "spatial_ref_sys",
    "st_spatial_ref_sys",
    "geometry_columns",
    "st_geometry_columns",
)
_FEATURES = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features' ORDER BY rowid"


def tables(source: Path, copy: Path) -> list[str]:
    """The tables of features.

    A view or a computed column is a program, which may never end, and a virtual table may name
    another file. So all but the spatial index must be plain tables.
    """
    with closing(sqlite3.connect(copy)) as database:
        database.set_progress_handler(lambda: 1, _MAX_STEPS)
        database.execute("PRAGMA trusted_schema = OFF")
        schema = "SELECT type, name, sql FROM sqlite_master WHERE type IN ('table', 'view')"
        for kind, name, sql in database.execute(schema).fetchall():
            if kind == "view" and name.lower() in _STANDARD_VIEWS:
                database.execute(f"DROP VIEW {name}")
            elif kind == "view" or _is_program(database, name, sql):
                raise ScenarioError(
                    f"{source}: {shown(name)} is a view, a virtual table or computed, and is not "
                    "run. Save the layer in a GeoPackage of its own."
                )
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("It is damaged.")
        return [name for (name,) in database.execute(_FEATURES)]


def _is_program(database: sqlite3.Connection, name: str, sql: str) -> bool:
    if not re.match(r"CREATE TABLE\b", sql, re.I):
        return not _INDEX.match(sql)
    computed = "SELECT count(*) FROM pragma_table_xinfo(?) WHERE hidden > 1"
    return bool(database.execute(computed, (name,)).fetchone()[0])
