"""What the commands tell a terminal."""

import sys

INTERRUPTED = 130  # The exit status after Ctrl-C, as shells have it.


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that a terminal cannot obey them."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Prints a message, as opposed to a result."""
    print(printable(message), file=sys.stderr)
