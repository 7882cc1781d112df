"""Figures as PNG, SVG or PDF files."""

import io
import sys
from typing import TYPE_CHECKING, Any

from uavcore.files.paths import PathLike, as_path
from uavcore.files.writing import check_writable, write_atomically
from uavcore.model.errors import ScenarioError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI, _SMALL_DPI, _SMALL_IN = 200, 300, 5  # A figure of one column gets more dots.
# With no date in it, the same picture is always the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def check_picture_path(path: PathLike) -> None:
    """Raises unless a picture could be saved under this name now."""
    _format_of(path)
    check_writable(path)


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Writes the figure atomically, in the format that its name asks for, and closes it."""
    import matplotlib

    try:
        kind, picture = _format_of(path), io.BytesIO()
        dpi = _SMALL_DPI if figure.get_figwidth() < _SMALL_IN else _DPI
        # Publishers refuse the Type 3 fonts that are the default in a PDF.
        with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "uavcore"}):
            figure.savefig(picture, format=kind, dpi=dpi, metadata=_METADATA[kind])
        write_atomically(path, picture.getvalue())
    finally:
        if "matplotlib.pyplot" in sys.modules:
            sys.modules["matplotlib.pyplot"].close(figure)


def _format_of(path: PathLike) -> str:
    given = as_path(path)
    kind = given.suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise ScenarioError(
            f"Cannot save a picture as {given}. End its name in .png, .svg or .pdf."
        )
    return kind
