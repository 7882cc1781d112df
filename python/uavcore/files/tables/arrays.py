"""An array of positions from NumPy's or MATLAB's files, as a sheet. Nothing is unpickled."""

import io
import math
import re
import warnings
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavcore.files import mat
from uavcore.files.archive import unpacked
from uavcore.files.formats import DataFile
from uavcore.files.layers.features import chosen_part, listed, refuse_a_part
from uavcore.files.npz import array_header
from uavcore.files.tables.headings import kinds_named, parse_heading
from uavcore.files.tables.sheet import Sheet, refuse_oversized_sheet, sheet_of
from uavcore.model.errors import ScenarioError, shown, warn
from uavcore.model.limits import MAX_DATA_BYTES, refuse_over
from uavcore.model.sources import Source

FORMATS = ("npy", "npz", "mat")

_MAX_VARIABLES = 1000
_MAX_UNPACKED_BYTES = 4 * MAX_DATA_BYTES
_WANTED = "Save the positions by themselves, as an N x 2 or 2 x N array of real numbers."
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # by an element's type
_OCTAVE_VARIABLE = re.compile(r"(?m)^# name: .*\n# type: .*\n(?:# rows: .*\n# columns: (\d+))?")


class _Variable(NamedTuple):
    """`load` is None unless it holds real numbers, or records."""

    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]] | None = None
    kind: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, (" x ".join(map(str, self.shape[:8])), self.kind)))

    @property
    def could_be_positions(self) -> bool:
        has_axes = bool({2, 3} & set(self.shape)) or self.kind == "records"
        return self.load is not None and has_axes and 0 not in self.shape


def array_sheet(file: DataFile, source: Source) -> Sheet:
    """The variable that the user names, or else the only one that could hold positions."""
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy's, of old or odd headers
            variables = _variables(file)
            name, array = _chosen(variables, source, file.format == "npy")
    except (ScenarioError, MemoryError):
        raise
    except Exception as error:  # zlib, NumPy and SciPy raise a dozen kinds between them.
        raise ScenarioError(f"{file.path} is damaged or cut short. Save it again.") from error
    where = f"{file.path}, {shown(name)}" if name else str(file.path)
    if names := array.dtype.names:
        refuse_oversized_sheet(where, array.size, len(names), array.size * len(names))
        rows = ([_decoded(cell) for cell in row] for row in array.ravel().tolist())
        return sheet_of(where, names, rows)
    return _matrix_sheet(where, array, source)


def refuse_octave_text(file: DataFile) -> None:
    """Raises for Octave's text format, unless it is one matrix that reads as a table does."""
    found = _OCTAVE_VARIABLE.findall(file.text)
    if found and found not in (["2"], ["3"]):
        raise ScenarioError(
            f"{file.path} is in Octave's text format, which is not read. "
            "Save it with save('-v7', ...)."
        )


def _variables(file: DataFile) -> dict[str, _Variable]:
    if file.format == "mat":
        return _mat_variables(file)
    members = unpacked(file.path, file.data, (".npy",)) if file.format == "npz" else {"": file.data}
    return {name.removesuffix(".npy"): _npy_variable(data) for name, data in members.items()}


def _npy_variable(data: bytes) -> _Variable:
    shape, _, dtype = array_header(stream := io.BytesIO(data))
    if dtype.hasobject:
        return _Variable(shape, kind="pickled objects, which are not opened")
    if math.prod(shape) * dtype.itemsize != len(data) - stream.tell() or not dtype.itemsize:
        raise ValueError("The header disagrees with the file's size.")
    load = partial(np.load, io.BytesIO(data), allow_pickle=False)
    if dtype.names and all(dtype[name].kind in "fiuUSb" for name in dtype.names):
        return _Variable(shape, load, "records")
    return _Variable(shape, load) if dtype.kind in "fiu" else _Variable(shape, kind=dtype.name)


def _mat_variables(file: DataFile) -> dict[str, _Variable]:
    """SciPy can crash on a file's false sizes and types, so it gets only checked ones."""
    variables, room = {}, _MAX_UNPACKED_BYTES
    for count, stored in enumerate(mat.variables(file.data), 1):
        refuse_over(f"{file.path}, variables", count, _MAX_VARIABLES)
        if (matrix := stored.inflated(room)) is None:
            raise ScenarioError(
                f"{file.path}, unpacked, is over the limit of {_MAX_UNPACKED_BYTES >> 20} MB. "
                + _WANTED
            )
        room -= len(matrix.data)
        flags, size, name, *values = islice(matrix.members(), 5)
        kind = flags.numbers("I")[0]
        if kind & 0xFF > max(_NUMERIC_CLASSES):  # such as a table, whose name comes first
            variables[size.data.decode("latin-1")] = _Variable((), kind="object")
            continue
        shape = size.numbers("i")
        if kind & 0xFF not in _NUMERIC_CLASSES or kind & _COMPLEX_OR_LOGICAL:
            nested = {
                mat.CELL: "cell",
                mat.STRUCT: "struct",
                mat.OBJECT: "object",
                mat.CHAR: "char",
            }
            variable = _Variable(shape, kind=nested.get(kind & 0xFF, "not real"))
        elif (
            len(values[0].data) != math.prod(shape) * _ITEM_BYTES[values[0].type] or min(shape) < 0
        ):
            raise ValueError("The size disagrees with the values.")
        else:
            members = (
                flags._replace(data=flags.data[:8]),
                size,
                mat.Element(1, b"a", name.order),
                values[0],
            )
            checked = matrix._replace(
                type=mat.MATRIX, data=b"".join(one.packed() for one in members)
            )
            variable = _Variable(shape, partial(_loaded, file.data[: mat.HEADER_BYTES], checked))
        if name.data:  # The one without is MATLAB's own.
            variables[name.data.decode("latin-1")] = variable
    return variables


def _loaded(header: bytes, matrix: mat.Element) -> NDArray[Any]:
    from scipy.io import loadmat

    return np.asarray(loadmat(io.BytesIO(header + matrix.packed()))["a"])


def _chosen(
    variables: dict[str, _Variable], source: Source, is_alone: bool
) -> tuple[str, NDArray[Any]]:
    if is_alone:
        refuse_a_part(source)
    variables = variables | _joined_vectors(variables)
    likely = [name for name, variable in variables.items() if variable.could_be_positions]
    if len(likely) == 1 and math.prod(variables[likely[0]].shape) <= 3:
        # One point beside a struct is more likely a start than the devices.
        likely += [
            name for name, one in variables.items() if one.kind in ("cell", "struct", "object")
        ]
    described = {name: str(variable) for name, variable in variables.items()}
    if not likely and source.part is None:
        held = [f"{shown(name)} ({one})" if name else one for name, one in described.items()]
        raise ScenarioError(
            f"{source.path} has no positions: it holds {listed(held, 10) or 'nothing'}. {_WANTED}"
        )
    name = chosen_part(source, "variable", described, likely)
    if (load := variables[name].load) is None or not variables[name].could_be_positions:
        raise ScenarioError(f"{source.path}: {shown(name)} is {described[name]}. {_WANTED}")
    return name, load()


def _joined_vectors(variables: dict[str, _Variable]) -> dict[str, _Variable]:
    """Vectors that are named as coordinates are, such as x and y, make one table."""
    vectors = {
        name: one
        for name, one in variables.items()
        if one.load and not one.kind and max(one.shape, default=0) == math.prod(one.shape) > 1
    }
    axes = [name for name in vectors if (heading := parse_heading(name)) and heading.plain]
    if not kinds_named(axes) or len({max(vectors[name].shape) for name in axes}) > 1:
        return {}
    length = max(vectors[axes[0]].shape)
    columns = {name: one for name, one in vectors.items() if max(one.shape) == length}

    def load() -> NDArray[Any]:
        arrays = [one.load().ravel() for one in columns.values() if one.load]
        return np.rec.fromarrays(arrays, dtype=[(name, float) for name in columns])

    hidden = {name: _Variable(one.shape, kind="column") for name, one in columns.items()}
    return hidden | {",".join(axes): _Variable((length,), load, "records")}


def _matrix_sheet(where: str, array: NDArray[Any], source: Source) -> Sheet:
    stated = " x ".join(map(str, array.shape))
    array = array.reshape([length for length in array.shape if length > 1])
    while array.ndim > 2:  # Positions may be repeated for every slot.
        still = [axis for axis in range(array.ndim) if (array == array.take([0], axis)).all()]
        if not still:
            raise ScenarioError(f"{where} is {stated}, and varies along every axis. {_WANTED}")
        array = array.take(0, still[0])
    array = np.atleast_2d(array)
    width = 2 if 2 in array.shape else 3
    if width not in array.shape or array.shape == (3, 3):
        raise ScenarioError(f"{where} is {stated}, which leaves the axes in doubt. {_WANTED}")
    if array.shape == (2, 2) and array[0, 1] != array[1, 0]:
        warn(f"{where} is 2 x 2. Each row is read as a device. For columns, transpose it.")
    rows = array if array.shape[1] == width else array.T
    refuse_oversized_sheet(where, len(rows), 0, 0)
    headings = ["lat", "lon", "z"] if source.coordinates == "latlon" else ["x", "y", "z"]
    counts = (np.arange(first, first + len(rows)) for first in (0, 1))
    if width == 3 and len(rows) > 1 and any(np.array_equal(rows[:, 0], count) for count in counts):
        if np.ptp(rows[:, 2]) == 0:
            raise ScenarioError(f"{where} could be id, x and y, or x, y and z. {_WANTED}")
        headings.insert(0, "id")
    return sheet_of(where, headings[:width], rows.tolist())


def _decoded(cell: object) -> object:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else cell
