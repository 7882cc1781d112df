"""Monte Carlo rates in vectorised NumPy."""

import numpy as np

_BLOCK = 8192  # Samples at a time: small enough to stay in the cache.


def monte_carlo_rate(snr, receiver, samples, seed=0):
    """The mean rates of one channel (device, UAV), and their standard errors."""
    rng = np.random.default_rng(seed)
    draw = _pair_rates if snr.shape == (2, 2) else _group_rates
    sums = np.zeros((2, len(snr)))
    for done in range(0, samples, _BLOCK):
        rates = draw(snr, receiver, rng, min(_BLOCK, samples - done))
        sums += rates.sum(axis=1), np.einsum("kn,kn->k", rates, rates)
    mean, square = sums / samples
    return mean, np.sqrt((square - mean**2) / (samples - 1))


def one_phase_rate(snr, receiver, samples, seed=0):
    """As above for two by two, drawing only the one combined phase that the rates depend on."""
    rng = np.random.default_rng(seed)
    straight, crossed, totals = snr[0, 0] * snr[1, 1], snr[0, 1] * snr[1, 0], snr.sum(axis=1)
    ridge = receiver == "mmse"
    divisors = (totals[::-1] + ridge)[:, None]
    centres = 1 + (straight + crossed + ridge * totals[:, None]) / divisors
    swings = 2 * np.sqrt(straight * crossed) / divisors
    sums = np.zeros((2, 2))
    for done in range(0, samples, _BLOCK):
        rates = np.log2(centres + swings * np.cos(np.pi * rng.random(min(_BLOCK, samples - done))))
        sums += rates.sum(axis=1), np.einsum("kn,kn->k", rates, rates)
    mean, square = sums / samples
    return mean, np.sqrt((square - mean**2) / (samples - 1))


def _channels(snr, rng, samples):
    """(device, UAV, sample)."""
    phases = rng.uniform(-np.pi, np.pi, (*snr.shape, samples))
    return np.sqrt(snr)[..., None] * np.exp(1j * phases)


def _pair_rates(snr, receiver, rng, samples):
    """The inverse of a 2 x 2 matrix is written out, which beats calling LAPACK on each."""
    h = _channels(snr, rng, samples)
    determinant = h[0, 0] * h[1, 1] - h[0, 1] * h[1, 0]
    power, totals = determinant.real**2 + determinant.imag**2, snr.sum(axis=1, keepdims=True)
    if receiver == "zf":
        return np.log2(1 + power / totals[::-1])
    return np.log2(1 + (power + totals) / (1 + totals[::-1]))


def _group_rates(snr, receiver, rng, samples):
    h = np.ascontiguousarray(_channels(snr, rng, samples).transpose(2, 0, 1))
    ridge = receiver == "mmse"
    gram = h @ h.conj().swapaxes(1, 2) + ridge * np.eye(len(snr))
    return np.log2(1 / np.linalg.inv(gram).diagonal(axis1=1, axis2=2).real + 1 - ridge).T
