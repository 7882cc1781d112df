"""File names as users give them."""

import os
from pathlib import Path

from uavcore.model.errors import ScenarioError, shown

PathLike = str | os.PathLike[str]


def as_path(value: PathLike) -> Path:
    """A usable path, with ~ expanded."""
    try:
        name = os.fsdecode(value)
        if name and b"\0" not in os.fsencode(name):
            return Path(os.path.expanduser(name))
    except (TypeError, UnicodeError):
        pass
    raise ScenarioError(f"The path is {shown(value)}. Give a file's name.")


def same_file(one: PathLike, other: PathLike) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    first, second = as_path(one), as_path(other)
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
