"""uavcore init: a commented scenario to start from."""

import argparse
import os
import shlex

from uavcore.cli.terminal import say
from uavcore.files.documents import json_text, parse_toml
from uavcore.files.paths import as_path
from uavcore.files.scenario_file import check_scenario_name
from uavcore.files.writing import check_writable, write_atomically
from uavcore.model.errors import ScenarioError

_TEMPLATE = """\
# A mission for uavcore. Positions are [x, y] in metres, x east and y north.

duration_s = 10

# The ground devices. A table's path, relative to this file, works too: devices = "sensors.csv"
devices = [[-7.5, 0], [7.5, 0]]

# A UAV with no end returns to its start.
uavs = [
  { start = [-2, -2], end = [-2, 2] },
  { start = [2, -2], end = [2, 2] },
]

# The rest is optional. These are the defaults.
altitude_m = 5
max_speed_mps = 5
min_separation_m = 1

radio.uav_power_dbm = 40        # what each UAV radiates while it charges
radio.noise_dbm = -100          # at a UAV's receiver
radio.reference_gain_db = -30   # the channel's gain at 1 m
radio.harvest_efficiency = 0.6  # the share of received power that a device stores

# The number of time slots. By default a UAV moves a tenth of its altitude in one.
# slots = 100

# Under coordination, the UAV that must decode each device, from 0. By default any may.
# served_by = [0, 1]

# device_names = ["west", "east"]

# Where (0, 0) is on Earth. Flight files need it, and with it any position
# may be written as { lat = ..., lon = ... }.
# origin = { lat = 52.0, lon = 5.0 }
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        default="scenario.toml",
        metavar="FILE",
        help="where to write it, or - to print it (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.file == "-":
        print(_TEMPLATE, end="")
        return 0
    file = as_path(arguments.file)
    check_scenario_name(file)
    if os.path.isfile(file) and os.path.getsize(file):
        raise ScenarioError(f"{file} exists, and was left as it is. Give another name.")
    check_writable(arguments.file)
    text = json_text(parse_toml(_TEMPLATE)) if file.suffix.lower() == ".json" else _TEMPLATE
    write_atomically(file, text.encode())
    say(f"Wrote {file}. Edit it, then run: uavcore solve {shlex.quote(str(file))} --out plan.json")
    return 0
