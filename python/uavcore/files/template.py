"""The commented scenarios of `uavcore init`: one from the keys' declarations, and a field."""

import json
import textwrap

from uavcore.model.declaration import Key, flat_keys
from uavcore.model.keys import VERSION_1_KEYS, ScenarioKeys

_TITLE = "# A mission for uavcore. Positions are [x, y] in metres, x east and y north."
_OPTIONAL = "# The rest is optional. The values that are set are the defaults."

_FURTHER = """\
# This is the paper's ideal world. `uavcore init --field` writes a mission with real hardware and
# flight limits, and `uavcore init --all` lists every key."""

FIELD_TEMPLATE = """\
# A field mission for uavcore: one UAV wakes six battery-free sensors, and flies round a barn.
# Positions are [x, y] in metres, x east and y north. `uavcore init --all` lists every key.

duration_s = 60                 # at altitude, without the take-off and the landing
slots = 240
origin = { lat = 52.0, lon = 5.0 }   # the place of (0, 0), which flight files need

# Or a file, such as devices = "sensors.csv" or "sensors.kml".
devices = [[-24, 10], [-20, 36], [2, 46], [26, 38], [30, 12], [10, -10]]
uavs = [{ start = [0, 0] }]     # With no end, a UAV returns to its start.

altitude_m = 6
max_speed_mps = 8
max_acceleration_mps2 = 2.5     # ArduCopter's default

[radio]
uav_power_dbm = 40
noise_dbm = -100

[hardware]
# These figures are illustrative. Use your own rectifier's, inline or as a table's path.
harvester = { input_dbm = [-15, -12, -9, -3, 4], efficiency = [0, 0.12, 0.36, 0.56, 0.62] }
initial_energy_j = 0            # The stores start empty.
capacity_j = 1e-4
max_power_dbm = -10
circuit_power_w = 2e-5

[airframe]
battery_wh = 3.5                # what the mission itself may use

[site]
# Or files, such as no_fly = ["fence.plan"].
no_fly = [{ name = "barn", polygon = [[-16, 36], [-6, 36], [-6, 50], [-16, 50]] }]
clearance_m = 2
"""


def scenario_template(kind: type[ScenarioKeys] = ScenarioKeys, *, short: bool = False) -> str:
    """TOML that loads as it is, and also with its commented keys but the map switched on."""
    keys = [key for key in flat_keys(kind).values() if not short or key.name in VERSION_1_KEYS]
    required = [_entry(key) for key in keys if key.is_required]
    with_default = [_entry(key) for key in keys if not (key.is_required or _is_commented(key))]
    unset = [_entry(key) for key in keys if _is_commented(key)]
    return (
        "\n\n".join([_TITLE, *required, _OPTIONAL, *with_default, *unset, *[_FURTHER] * short])
        + "\n"
    )


def default_text(key: Key) -> str:
    """A key's default, as it is written in TOML and in Python."""
    return json.dumps(key.default).removesuffix(".0")


def _is_commented(key: Key) -> bool:
    """Newer keys are off, so that any release reads the file, and [hardware] can be added to it."""
    return not key.is_required and (bool(key.unset) or key.name not in VERSION_1_KEYS)


def _entry(key: Key) -> str:
    words = key.help.replace("`", "") + (f" Default: {key.unset}." if key.unset else "")
    comment = textwrap.fill(
        words, 96, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )
    value = key.example or default_text(key)
    return f"{comment}\n{'# ' if _is_commented(key) else ''}{key.name} = {value}"
