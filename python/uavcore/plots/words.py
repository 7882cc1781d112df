"""How pictures and summaries name things. It needs no matplotlib."""

import math

from uavcore.model.errors import counted
from uavcore.model.plan import PlanData
from uavcore.model.report import Report
from uavcore.model.scenario import ScenarioData

_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k"}
_BIT_UNITS = {0: "bit", 1: "kbit", 2: "Mbit", 3: "Gbit"}


def one_line(text: str, longest: int) -> str:
    """Text that a user chose, without control characters and cut in the middle to fit."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[:1000]).split())
    if len(line) <= longest:
        return line
    return f"{line[: longest // 2]}…{line[-((longest - 1) // 2) :]}"


def device_name(scenario: ScenarioData, device: int, longest: int) -> str:
    """The device's name, or else its index."""
    names = scenario.device_names
    return (one_line(names[device], longest) if names else "") or str(device)


def throughput_words(report: Report) -> str:
    """With the standard error of a sampled one."""
    error = f" ± {report.standard_error:#.2g}" if report.standard_error > 0 else ""
    return f"{report.throughput:#.4g}{error} bps/Hz"


def scheme_name(plan: PlanData) -> str:
    """The scheme, with its receiver where that matters."""
    return f"CoMP with {plan.receiver.upper()}" if plan.scheme == "comp" else plan.scheme


def thousands(largest: float) -> int:
    """The power of 1,000 in whose units this much is 1 to 1,000."""
    return math.floor(math.log10(largest) / 3) if 1e-300 < largest < math.inf else 0


def energy_unit(largest_j: float) -> tuple[float, str]:
    """The unit that suits this much: its size in joules, and its symbol."""
    power = thousands(largest_j)
    return 1000.0**power, f"{_PREFIXES.get(power, f'1e{3 * power} ')}J"


def bit_unit(largest: float) -> tuple[float, str]:
    """Likewise for a number of bits."""
    power = thousands(largest)
    return 1000.0**power, _BIT_UNITS.get(power, f"1e{3 * power} bit")


def devices_counted(scenario: ScenarioData) -> str:
    """As in "5 devices (2 tracked)"."""
    tracked = f" ({len(scenario.tracks):,} tracked)" * bool(scenario.tracks)
    return counted(len(scenario.devices), "device") + tracked
