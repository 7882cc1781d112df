"""uavcore init: a commented scenario to start from."""

import argparse
import os
import shlex

from uavcore.cli.terminal import say
from uavcore.files.documents import json_text, parse_toml
from uavcore.files.paths import as_path
from uavcore.files.scenario_file import check_scenario_name
from uavcore.files.template import FIELD_TEMPLATE, scenario_template
from uavcore.files.writing import check_writable, write_atomically
from uavcore.model.errors import ScenarioError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        default="scenario.toml",
        metavar="FILE",
        help="where to write it, or - to print it (default: %(default)s)",
    )
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--field", action="store_true", help="a mission with real hardware and flight limits"
    )
    kind.add_argument("--all", action="store_true", help="list every key, with what it means")


def run(arguments: argparse.Namespace) -> int:
    template = FIELD_TEMPLATE if arguments.field else scenario_template(short=not arguments.all)
    if arguments.file == "-":
        print(template, end="")
        return 0
    file = as_path(arguments.file)
    check_scenario_name(file)
    if os.path.isfile(file) and os.path.getsize(file):
        raise ScenarioError(f"{file} exists, and was left as it is. Give another name.")
    check_writable(arguments.file)
    text = json_text(parse_toml(template)) if file.suffix.lower() == ".json" else template
    write_atomically(file, text.encode())
    say(f"Wrote {file}. Edit it, then run: uavcore solve {shlex.quote(str(file))} --out plan.json")
    return 0
