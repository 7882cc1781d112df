"""What the commands that solve, `solve` and `sweep`, have in common."""

import argparse
from collections.abc import Collection

from uavcore.cli.terminal import say
from uavcore.model.plan import RECEIVERS


def add_receiver(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--receiver",
        type=str.lower,
        choices=RECEIVERS,
        default=RECEIVERS[0],
        help="the receiver under CoMP (default: %(default)s)",
    )


def warn_of_idle_receiver(receiver: str, schemes: Collection[str]) -> None:
    if receiver != RECEIVERS[0] and "comp" not in schemes:
        say("warning: --receiver matters only with --scheme comp.")


def add_time_limit(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--time-limit", type=_seconds, metavar="SECONDS", help=purpose)


def _seconds(text: str) -> float:
    try:
        if float(text) >= 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, zero or more")
