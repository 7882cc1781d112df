"""Zip archives, unpacked in memory and within a limit."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_DATA_BYTES, refuse_over

_MAX_MEMBERS = 1000
_ARCHIVES = (".zip", ".kmz")


def member_names(path: Path, data: bytes) -> list[str]:
    """Without folders, and the files that macOS adds."""
    with _opened(path, data) as archive:
        return [member.filename for member in _files(archive)]


def unpacked(path: Path, data: bytes, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """The members whose names end so, in the archive's order. No name is ever used as a path."""
    with _opened(path, data) as archive:
        members = [m for m in _files(archive) if m.filename.lower().endswith(suffixes + _ARCHIVES)]
        refuse_over(f"{path}, documents", len(members), _MAX_MEMBERS)
        for member in members:
            # zipfile inflates only these methods in bounded steps.
            is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if member.filename.lower().endswith(_ARCHIVES) or not is_plain:
                raise ScenarioError(
                    f"{path} holds {shown(member.filename)} in a form that is not read. "
                    "Unpack the archive, and give its files."
                )
        if sum(member.file_size for member in members) > MAX_DATA_BYTES:
            raise ScenarioError(
                f"{path}, unpacked, is over the limit of {MAX_DATA_BYTES / 2**20:g} MB. "
                "Keep only what is near the site."
            )
        contents = {}
        for member in members:
            with archive.open(member) as stream:
                # One more byte makes it check the sum, and no more than that is inflated.
                contents[member.filename] = stream.read(member.file_size + 1)
        if len(contents) < len(members):
            raise zipfile.BadZipFile("One member would hide another.")
        return contents


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    named = ((member, posixpath.basename(member.filename)) for member in archive.infolist())
    return [member for member, name in named if name and not name.startswith("._")]


@contextmanager
def _opened(path: Path, data: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except ScenarioError:
        raise
    except Exception as error:  # A damaged archive can make zipfile raise nearly anything.
        raise ScenarioError(
            f"{path} cannot be unpacked. Save it again, without a password."
        ) from error
