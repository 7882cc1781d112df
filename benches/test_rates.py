"""Monte Carlo against NumPy, on the same number of samples."""

import numpy as np
import pytest

from peers import numpy_rates
from uavcore import monte_carlo_rate

receivers = pytest.mark.parametrize("receiver", ["zf", "mmse"])


def compared(compare, name, peer, shape, receiver, samples):
    snr = 10 ** np.random.default_rng(0).uniform(2, 4, shape)
    row = compare(
        lambda: monte_carlo_rate(snr, receiver, samples=samples),
        (name, lambda: peer(snr, receiver, samples)),
        throughput=lambda estimate: estimate[0].min(),
        rounds=20,
        peer_rounds=3,
    )
    (mean, error), (peer_mean, peer_error) = row.ours.result, row.peer.result
    assert np.all(np.abs(mean - peer_mean) < 4 * np.hypot(error, peer_error))
    row.note = f"{samples:,} samples"
    return row


@receivers
@pytest.mark.parametrize("size", [2, 3, 4, 8], ids=lambda size: f"{size}x{size}")
def test_monte_carlo(compare, size, receiver):
    peer, samples = numpy_rates.monte_carlo_rate, 10**6 if size == 2 else 10**5
    assert compared(compare, "NumPy", peer, (size, size), receiver, samples).speedup >= 20


def test_monte_carlo_against_its_own_shortcut(compare):
    """How much of the gain at two by two is left when NumPy also draws one phase, not four."""
    peer = numpy_rates.one_phase_rate
    assert compared(compare, "NumPy, one phase", peer, (2, 2), "zf", 10**6).speedup >= 1
