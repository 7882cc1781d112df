"""uavcore reproduce: the paper's figures, each with its numbers."""

import argparse
from functools import partial

from uavcore.cli.progress import ProgressLine
from uavcore.cli.terminal import printable, say
from uavcore.files.paths import as_path
from uavcore.files.writing import check_writable
from uavcore.model.errors import ScenarioError

FIGURES = range(2, 9)  # The paper's Figure 1 is a sketch, with no numbers.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--figure",
        type=int,
        choices=FIGURES,
        action="extend",
        nargs="+",
        metavar="N",
        help="only this figure, from 2 to 8; may be repeated (default: all)",
    )
    parser.add_argument(
        "--out",
        default="figures",
        metavar="FOLDER",
        help="where figN.png and figN.csv go; it is made if missing (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    from uavcore.paper.figures import RECIPES, files_of, reproduce

    numbers, folder = sorted(set(arguments.figure or FIGURES)), as_path(arguments.out)
    if folder.exists() and not folder.is_dir():
        raise ScenarioError(f"--out is {folder}, which is not a folder. Choose another.")
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        for path in files_of(number, folder):
            check_writable(path)

    with ProgressLine() as line:
        for done, number in enumerate(numbers):
            say(f"[{done + 1}/{len(numbers)}] Figure {number}: {RECIPES[number].subject}")
            reproduce(number, folder, partial(line.show, now=True))
            line.clear()
            print(printable("\n".join(map(str, files_of(number, folder)))), flush=True)
    return 0
