"""The 2-D search (47) in vectorised NumPy, in natural units."""

import numpy as np

_ROWS = 32  # At a time: few enough to stay in the cache.


def best_beam(distance, separation, points):
    """The best positions on an even grid for two UAVs that beam at one device, and their power."""
    x = np.linspace(-1, 1, points) * (distance / 2 + separation)
    amplitude = 1 / np.sqrt(1 + (x + distance / 2) ** 2)
    spill = 1 / (1 + (x - distance / 2) ** 2)
    best = (-np.inf, None)
    for first in range(0, points, _ROWS):
        rows = slice(first, first + _ROWS)
        # The UAVs are alike, so the half of the grid where they change places is left out.
        power = (amplitude[rows, None] + amplitude[first:]) ** 2
        power += spill[rows, None]
        power += spill[first:]
        power[x[first:] < x[rows, None] + separation] = -np.inf
        row, column = np.unravel_index(power.argmax(), power.shape)
        if power[row, column] > best[0]:
            best = power[row, column], [x[first + row], x[first + column]]
    return best[::-1]
