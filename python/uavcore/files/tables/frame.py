"""A data frame as a sheet."""

from collections.abc import Collection
from typing import Any

from uavcore.files.tables.angles import is_part_of_an_angle
from uavcore.files.tables.columns import find_column
from uavcore.files.tables.headings import kinds_named, name_column, parse_heading
from uavcore.files.tables.heights import height_kind
from uavcore.files.tables.sheet import Row, Sheet, cell_of, refuse_oversized_sheet
from uavcore.model.errors import ScenarioError, shown

_SOURCE = "devices"


def frame_sheet(frame: Any, headings: Collection[str]) -> Sheet:
    """The rows of a pandas or Polars frame, numbered from 0, under its column labels."""
    refuse_oversized_sheet(_SOURCE, len(frame), len(frame.columns), 0)
    labels = [str(label) for label in frame.columns]
    if len(labels) == 2 and not any(map(parse_heading, labels)) and name_column(labels) is None:
        labels = ["x", "y"]
    if not kinds_named(labels):
        raise ScenarioError(
            f"devices has the columns {shown(labels)}. "
            "Give x and y (metres), or lat and lon (degrees)."
        )
    is_pandas = hasattr(frame, "iloc")
    named = name_column(labels)
    wanted = [at for at, label in enumerate(labels) if at in (0, named) or _may_matter(label)]
    wanted += [find_column(_SOURCE, heading, labels) for heading in headings]
    unread = [""] * len(frame)
    columns = [
        (frame.iloc[:, at] if is_pandas else frame[frame.columns[at]]) if at in wanted else unread
        for at in range(max(wanted) + 1)
    ]
    labels = labels[: len(columns)]
    if is_pandas and named is None and (frame.index.name or frame.index.inferred_type == "string"):
        columns, labels = [*columns, frame.index], [*labels, "id"]
    rows = [Row(at, [*map(cell_of, row)]) for at, row in enumerate(zip(*columns, strict=True))]
    return Sheet(_SOURCE, [Row(-1, labels), *rows])


def _may_matter(label: str) -> bool:
    return bool(parse_heading(label) or height_kind(label) or is_part_of_an_angle(label))
