"""A radio map's arrays from an .npz, whose headers are all judged before memory is set aside.

`np.load` allocates whatever a header claims, so only its header parser is used.
"""

import warnings
import zipfile
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from uavcore.model.errors import ScenarioError
from uavcore.model.map_arrays import (
    ARRAYS,
    refuse_missing_arrays,
    refuse_wrong_shapes,
    refuse_wrong_type,
)
from uavcore.model.values import Floats

_SAVE = "Save it with np.savez(path, x_m=x, y_m=y, gain_db=gains)."
_CHUNK_VALUES = 2**17
_MAX_DIRECTORY_BYTES = 2**20
_MAX_HEADER_BYTES = 10_000


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]


class _Rationed:
    """A stream that refuses long reads, as the parsers read as much as a length field says."""

    def __init__(self, stream: IO[bytes], most_bytes: int) -> None:
        self._stream, self.most_bytes = stream, most_bytes

    def read(self, size: int = -1) -> bytes:
        if size > self.most_bytes:
            raise ValueError("a header is too long")
        return self._stream.read(size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def read_arrays(file: IO[bytes]) -> list[Floats]:
    """`x_m`, `y_m` and `gain_db` as new C-ordered doubles, of shapes that fit each other."""
    file.seek(0)
    start = file.read(len(npy.MAGIC_PREFIX))
    if not start.startswith(b"PK"):
        kind = "a single .npy array" if start == npy.MAGIC_PREFIX else "not an .npz file"
        raise ScenarioError(f"It is {kind if start else 'empty'}. {_SAVE}")
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy's, of old or odd headers
            return _unpacked(file)
    except (ScenarioError, MemoryError):
        raise
    except Exception:  # zipfile, zlib and NumPy raise a dozen kinds between them.
        raise ScenarioError("It is damaged or cut short. Copy or save it again.") from None


def _unpacked(file: IO[bytes]) -> list[Floats]:
    rationed: Any = _Rationed(file, _MAX_DIRECTORY_BYTES)
    with zipfile.ZipFile(rationed) as archive, ExitStack() as stack:
        rationed.most_bytes = 32 * _CHUNK_VALUES
        members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        refuse_missing_arrays(list(members))
        opened = []
        for name in ARRAYS:
            _refuse_odd_packing(members[name])
            stream = stack.enter_context(archive.open(members[name]))
            opened.append((stream, array_header(stream)))
            refuse_wrong_type(name, opened[-1][1].dtype)
        refuse_wrong_shapes(*(header.shape for _, header in opened))
        for name, (stream, (shape, _, dtype)) in zip(ARRAYS, opened, strict=True):
            if stream.tell() + np.prod(shape) * dtype.itemsize != members[name].file_size:
                raise ValueError("a header disagrees with the archive")
        return [_values(*member) for member in opened]


def _refuse_odd_packing(member: zipfile.ZipInfo) -> None:
    """zipfile cannot bound what one read of bzip2 or LZMA unpacks to."""
    is_encrypted = member.flag_bits & 1
    if is_encrypted or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ScenarioError(f"It is encrypted, or not compressed as NumPy does it. {_SAVE}")


def array_header(stream: IO[bytes]) -> _Header:
    """The shape, the order and the type that an .npy claims."""
    rationed: Any = _Rationed(stream, _MAX_HEADER_BYTES)
    is_first_version = npy.read_magic(rationed) == (1, 0)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    return _Header(*read(rationed))


def _values(stream: IO[bytes], header: _Header) -> Floats:
    values = np.empty(header.shape)
    in_file_order = values.T.flat if header.fortran_order else values.reshape(-1)
    for first in range(0, values.size, _CHUNK_VALUES):
        count = min(_CHUNK_VALUES, values.size - first)
        data = stream.read(count * header.dtype.itemsize)
        in_file_order[first : first + count] = np.frombuffer(data, header.dtype, count)
    return values
