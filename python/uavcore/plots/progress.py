"""How far a sweep or a film has come, and how long it has left, on standard error."""

import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress

_REDRAW_S = 0.2
_LOG_S = 10.0


class Progress:
    """A bar redrawn in a terminal or a notebook; in a log, a line now and then.

    tqdm draws it, and is loaded only then. No `tqdm` object is made: the first one makes a
    multiprocessing lock, after which the user's `set_start_method` fails.
    """

    def __init__(self, done: int, total: int, *, visible: bool, things: str = "solves") -> None:
        self._count = f"{{n:,}} of {{total:,}} {things} ({{percentage:.0f}}%)"
        self._before, self._done, self._total = done, done, total
        self._stream = sys.stderr if visible else None
        self._live = bool(self._stream and (self._stream.isatty() or "ipykernel" in sys.modules))
        self._began = time.monotonic()
        self._next = self._began + (_REDRAW_S if self._live else _LOG_S)
        self._redraw: Callable[[str], None] | None = None
        self._width = 0

    def advance(self, count: int) -> None:
        self._done += count
        now = time.monotonic()
        if not self._stream or now < self._next or self._done == self._total:
            return
        from tqdm import tqdm

        elapsed_s = now - self._began
        self._next = now + (_REDRAW_S if self._live else max(_LOG_S, elapsed_s / 10))
        words = self._count + (", {remaining} left" if self._done > self._before else "")
        text = tqdm.format_meter(
            self._done,
            self._total,
            elapsed_s,
            initial=self._before,
            bar_format="|{bar:20}| " + words if self._live else words,
            ncols=max(shutil.get_terminal_size().columns - 3, 1) if self._live else None,
            ascii=True,
        )
        with suppress(OSError):  # A closed terminal is no reason to stop.
            if self._live:
                self._redraw = self._redraw or tqdm.status_printer(self._stream)
                self._redraw(text)
                self._width = len(text)
            else:
                print(text, file=self._stream, flush=True)

    def close(self) -> None:
        if self._width:
            with suppress(OSError):
                width = self._width + 2  # The terminal may have echoed ^C.
                print(f"\r{'':{width}}\r", end="", file=self._stream, flush=True)


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 99.5:
        return f"{seconds:.2g} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
