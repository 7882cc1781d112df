"""What a sweep returns."""

from collections import Counter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SweepResult(list[dict[str, Any]]):
    """A list with one dict for each solve, which `pandas.DataFrame` takes as it is."""

    def plot(self) -> "Figure":
        """Draws throughput against a varied key, with the mean and spread over the scenarios."""
        from uavcore.plots.sweep import plot_sweep

        return plot_sweep(self)

    def __repr__(self) -> str:
        if len(self) <= 10:
            return "[" + ",\n ".join(map(repr, self)) + "]"
        return f"<{len(self):,} sweep rows: {tally(self)}. pandas.DataFrame(rows) shows them.>"


def tally(rows: list[dict[str, Any]]) -> str:
    """How many rows have each status."""
    counts = Counter(row["status"] for row in rows).most_common()
    return ", ".join(f"{count:,} {status}" for status, count in counts)
