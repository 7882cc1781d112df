"""The errors and the warning that users see, and helpers to word them."""

import math
import reprlib
from collections.abc import Collection, Iterable


class ScenarioError(ValueError):
    """Bad input. The message names the field, the value and the way out."""


class InfeasibleError(ScenarioError):
    """A mission that cannot be flown. The message gives a figure that would work."""


class ScenarioWarning(UserWarning):
    """Valid input that is probably not what was meant."""


_BRIEF = reprlib.Repr()
_BRIEF.maxlevel = 3
_BRIEF.maxstring = _BRIEF.maxother = 60


def shown(value: object) -> str:
    """A value as a message quotes it: short, with control characters escaped."""
    try:
        return _BRIEF.repr(value)
    except ValueError:  # Python refuses to print integers of thousands of digits.
        return "a huge number"


def suggestion(word: object, known: Collection[str]) -> str:
    """A sentence offering the nearest of the known words, or else all of them."""
    import difflib

    typed = word[:60].lower() if isinstance(word, str) else ""
    completions = [name for name in known if len(typed) > 2 and typed in name]
    nearest = completions or difflib.get_close_matches(typed, list(known), n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Use one of: {', '.join(known)}."


def refuse_unknown_keys(keys: Iterable[object], known: Collection[str], where: str) -> None:
    """Raises for the first key that is not known."""
    for key in keys:
        if key not in known:
            raise ScenarioError(f"Unknown key {shown(key)} in {where}. {suggestion(key, known)}")


def rounded_up(value: float) -> str:
    """A positive minimum in four digits, such that the printed figure is enough."""
    return _rounded(value, up=True)


def rounded_down(value: float) -> str:
    """A maximum in four digits, such that the printed figure is not too much."""
    return _rounded(value, up=False)


def _rounded(value: float, *, up: bool) -> str:
    if not 1e-300 < value < math.inf:
        return repr(value).removesuffix(".0")
    unit = 10.0 ** (math.floor(math.log10(value)) - 3)
    units = round(value / unit, 8)  # 0.8 must not become 0.8001.
    return f"{(math.ceil(units) if up else math.floor(units)) * unit:.10g}"
