"""Frames as the content of a GIF, by Pillow, or of an MP4, by ffmpeg."""

import io
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import matplotlib
from PIL import Image

from uavcore.model.errors import ScenarioError

Encoder = Callable[[Iterator[Image.Image]], bytes]

_FRAME_MS = 80
_LAST_FRAME_MS = 1500  # long enough to read the result


def encoder_for(path: Path) -> Encoder:
    """By the end of the name."""
    suffix = path.suffix.lower()
    if suffix not in (".gif", ".mp4"):
        raise ScenarioError(f"Cannot save a film as {path}. End its name in .gif or .mp4.")
    if suffix == ".mp4" and _ffmpeg() is None:
        raise ScenarioError(
            f"Cannot save a film as {path}: MP4 needs the program ffmpeg, which was not found. "
            "Install it, or end the name in .gif."
        )
    return gif if suffix == ".gif" else mp4


def gif(frames: Iterator[Image.Image]) -> bytes:
    """All frames share one palette, so that only what moves is stored, and nothing flickers."""
    pictures = list(frames)
    samples = pictures[:: -max(len(pictures) // 4, 1)]
    width, height = pictures[0].size
    strip = Image.new("RGB", (width, height * len(samples)))
    for at, sample in enumerate(samples):
        strip.paste(sample, (0, at * height))
    palette = strip.quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in pictures)
    # Pillow matches colours only roughly, which would tint the background.
    colours, at = first.getpalette() or [], 3 * first.tobytes()[0]
    colours[at : at + 3] = pictures[0].tobytes()[:3]
    for one in (first, *rest):
        one.putpalette(colours)
    durations_ms = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    stream = io.BytesIO()
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
    return stream.getvalue()


def mp4(frames: Iterator[Image.Image]) -> bytes:
    """In the codec that this ffmpeg prefers, which is H.264 if it has that."""
    first = next(frames)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        film = Path(folder, "film.mp4")
        command = [str(_ffmpeg()), "-loglevel", "error", "-f", "rawvideo", "-pix_fmt", "rgb24"]
        command += ["-s", f"{first.width}x{first.height}", "-r", f"1000/{_FRAME_MS}", "-i", "-"]
        command += ["-pix_fmt", "yuv420p", "-movflags", "+faststart", str(film)]
        # If ffmpeg gives up, the pipe breaks, and its log says why.
        with suppress(BrokenPipeError):
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log) as ffmpeg:
                assert ffmpeg.stdin is not None
                for frame in chain([first], frames):
                    ffmpeg.stdin.write(frame.tobytes())
            if ffmpeg.returncode == 0 and film.is_file():
                return film.read_bytes()
        log.seek(0)
        cause = " ".join(log.read(300).decode(errors="replace").split()) or "it gave no reason"
    raise ScenarioError(f"ffmpeg made no film: {cause}. Save it as .gif, which needs no program.")


def _ffmpeg() -> str | None:
    return shutil.which(str(matplotlib.rcParams["animation.ffmpeg_path"]))
