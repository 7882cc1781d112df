"""What the commands tell a terminal."""

import sys

from uavcore.model.errors import escaped

INTERRUPTED = 130  # The exit status after Ctrl-C, as shells have it.


def printable(text: str) -> str:
    """The lines with their control characters spelled out, so that no terminal obeys them."""
    return "\n".join(map(escaped, text.split("\n")))


def say(message: str) -> None:
    """Prints a message, as opposed to a result."""
    print(printable(message), file=sys.stderr)
