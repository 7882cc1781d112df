"""Replaces a set of files together, so that a folder never mixes two plans."""

import contextlib
import os
import shutil
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from uavcore.files.writing import check_writable, scratch_beside, write_atomically
from uavcore.model.errors import ScenarioError, warn


def write_together(folder: Path, files: Mapping[str, bytes], stale: Sequence[Path]) -> None:
    """Writes the files and sets the stale ones aside. A failure leaves everything as it was."""
    _make_folder(folder)
    for name in files:
        check_writable(folder / name)
    set_aside = [(path, _free_name(path)) for path in stale]
    moves = list(set_aside)
    with contextlib.ExitStack() as cleanup:
        replaced = []
        for name, data in files.items():
            target = Path(os.path.realpath(folder / name))  # A link stays a link.
            new, old = scratch_beside(target), scratch_beside(target)
            cleanup.callback(new.unlink, missing_ok=True)
            _stage(new, data, folder / name)
            if target.exists():
                moves.append((target, old))
                replaced.append(old)
            moves.append((new, target))
        _move_all(moves)
    for old in replaced:
        old.unlink()
    if set_aside:
        renamed = ", ".join(f"{path.name} to {aside.name}" for path, aside in set_aside)
        warn(f"{folder} held flight files for UAVs that this plan lacks. Renamed {renamed}.")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise ScenarioError(f"Cannot use {folder} as a folder: {cause}. Choose another.") from None


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.old{n if n > 1 else ''}") for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _stage(scratch: Path, data: bytes, final: Path) -> None:
    if final.exists() and not final.is_file():
        raise ScenarioError(f"Cannot write {final}: it is not a plain file. Choose another folder.")
    try:
        write_atomically(scratch, data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(final)) from None
    with contextlib.suppress(OSError):
        shutil.copymode(final, scratch)


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """A move can fail too: Windows will not rename a file that a spreadsheet has open."""
    with contextlib.ExitStack() as undo:
        for source, destination in moves:
            source.replace(destination)
            undo.callback(destination.replace, source)
        undo.pop_all()
