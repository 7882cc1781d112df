"""How far a sweep has come, and how long it has left, on standard error."""

import sys
import time
from contextlib import suppress

_REDRAW_S = 0.2
_LOG_S = 10.0


class Progress:
    """One line redrawn in a terminal or a notebook; in a log, a line now and then."""

    def __init__(self, done: int, total: int, *, visible: bool) -> None:
        self._before, self._done, self._total = done, done, total
        self._stream = sys.stderr if visible else None
        self._live = bool(self._stream and (self._stream.isatty() or "ipykernel" in sys.modules))
        self._began = time.monotonic()
        self._next = self._began + (_REDRAW_S if self._live else _LOG_S)
        self._width = 0

    def advance(self, count: int) -> None:
        self._done += count
        now = time.monotonic()
        if now < self._next or self._done == self._total:
            return
        elapsed_s = now - self._began
        self._next = now + (_REDRAW_S if self._live else max(_LOG_S, elapsed_s / 10))
        text = f"{self._done:,} of {self._total:,} solves ({100 * self._done // self._total}%)"
        if self._done > self._before:
            left_s = elapsed_s * (self._total - self._done) / (self._done - self._before)
            text += f", about {duration(max(left_s, 1))} left"
        if self._live:
            self._write(f"\r{text:{self._width}}")
            self._width = len(text)
        else:
            self._write(f"{text}\n")

    def close(self) -> None:
        if self._width:
            self._write(f"\r{'':{self._width + 2}}\r")  # The terminal may have echoed ^C.

    def _write(self, text: str) -> None:
        if self._stream:
            with suppress(OSError):  # A closed terminal is no reason to stop.
                print(text, end="", file=self._stream, flush=True)


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 99.5:
        return f"{seconds:.2g} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
