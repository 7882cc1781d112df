"""A plan as a film: a GIF or an MP4 file, or a GIF that plays in a notebook."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path

from PIL.Image import Image

from uavcore.files.paths import PathLike, as_path
from uavcore.files.writing import check_writable, write_atomically
from uavcore.model.plan import PlanData
from uavcore.plots.film.encoders import encoder_for, gif
from uavcore.plots.film.moments import Moments
from uavcore.plots.film.scene import Scene
from uavcore.plots.progress import Progress


@dataclass(frozen=True, repr=False)
class Film:
    """As the value of a notebook's cell, it plays."""

    _gif: bytes
    _title: str

    def _repr_html_(self) -> str:
        source = f"data:image/gif;base64,{base64.b64encode(self._gif).decode()}"
        return f'<img src="{source}" alt="{escape(self._title)}" style="max-width: 100%">'

    def __repr__(self) -> str:
        return "<A film of the plan, which plays in a notebook. Elsewhere, give animate a path.>"


def check_film_path(path: PathLike) -> None:
    """Raises unless a film could be saved under this name now."""
    encoder_for(as_path(path))
    check_writable(path)


def animate(plan: PlanData, path: PathLike | None) -> Path | Film:
    """Films a well-formed plan."""
    if path is not None:
        check_film_path(path)
    if plan.scenario.site.radio_map is not None:
        plan.scenario.site.radio_map.require()
    scene = Scene(plan, Moments(plan))
    progress = Progress(0, scene.frames, visible=True, things="frames")

    def frames() -> Iterator[Image]:
        for frame in range(scene.frames):
            yield scene.picture(frame)
            progress.advance(1)

    try:
        content = (gif if path is None else encoder_for(as_path(path)))(frames())
    finally:
        progress.close()
    if path is None:
        return Film(content, scene.title)
    write_atomically(path, content)
    return as_path(path)
