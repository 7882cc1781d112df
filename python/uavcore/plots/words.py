"""How pictures and summaries name things. It needs no matplotlib."""

import math

from uavcore.model.plan import Plan
from uavcore.model.scenario import Scenario

_PREFIXES = ("f", "p", "n", "µ", "m", "", "k", "M")


def one_line(text: str, longest: int) -> str:
    """Text that a user chose, without control characters and cut in the middle to fit."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[:1000]).split())
    if len(line) <= longest:
        return line
    return f"{line[: longest // 2]}…{line[-((longest - 1) // 2) :]}"


def device_name(scenario: Scenario, device: int, longest: int) -> str:
    """The device's name, or else its index."""
    names = scenario.device_names
    return (one_line(names[device], longest) if names else "") or str(device)


def scheme_name(plan: Plan) -> str:
    """The scheme, with its receiver where that matters."""
    return f"CoMP with {plan.receiver.upper()}" if plan.scheme == "comp" else plan.scheme


def energy_unit(largest_j: float) -> tuple[float, str]:
    """The unit in which this much is 1 to 1,000: its size in joules, and its symbol."""
    thousands = math.floor(math.log10(largest_j) / 3) if 0 < largest_j < math.inf else 0
    index = min(max(_PREFIXES.index("") + thousands, 0), len(_PREFIXES) - 1)
    return 1000.0 ** (index - _PREFIXES.index("")), f"{_PREFIXES[index]}J"
