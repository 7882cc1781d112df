"""Channel gains and uplink rates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uavcore import _core

if TYPE_CHECKING:
    from uavcore.model.scenario import Scenario

# Far above any radio, and low enough that products of SNRs cannot overflow.
MAX_SNR = 1e100


def channel_gains(scenario: Scenario, paths: ArrayLike) -> NDArray[np.float64]:
    """The linear power gain β₀ / (d² + H²) of every link in every slot.

    Args:
        scenario: Gives the devices, the altitude H and the reference gain β₀.
        paths: Positions in metres, shaped (UAV, slots + 1, 2) like `Plan.paths`.

    Returns:
        The gains, shaped (device, UAV, slot). Slot i is evaluated at point i + 1.
    """
    points = _real_array("paths", paths)
    if points.ndim != 3 or points.shape[1] < 2 or points.shape[2] != 2:
        raise ValueError(
            f"paths has the shape {points.shape}; give (UAVs, slots + 1, 2) positions in metres"
        )
    _require("paths", points, np.isfinite(points), "give finite positions in metres")
    devices = np.asarray(scenario.devices, dtype=np.float64)[:, :, None, None]
    range_squared = np.square(points[:, 1:, 0] - devices[:, 0])
    range_squared += np.square(points[:, 1:, 1] - devices[:, 1])
    range_squared += scenario.altitude_m**2
    reference_gain = 10 ** (scenario.radio.reference_gain_db / 10)
    return np.divide(reference_gain, range_squared, out=range_squared)


def ergodic_rate(snr: ArrayLike, receiver: str = "zf") -> NDArray[np.float64]:
    """The exact rates of jointly decoded devices, averaged over uniform channel phases.

    Closed forms exist for two devices with two UAVs, and for one device with any UAVs.
    A device whose SNRs are all zero is silent, and costs the other nothing.

    Args:
        snr: The linear received SNRs, indexed `[..., device, uav]`.
        receiver: "zf" (zero forcing) or "mmse".

    Returns:
        The rates in bps/Hz, indexed `[..., device]`.
    """
    _check_receiver(receiver)
    snrs = _checked_snr(snr)
    devices, uavs = snrs.shape[-2:]
    if devices == 1:
        alone: NDArray[np.float64] = np.log1p(snrs.sum(axis=-1)) / np.log(2)
        return alone
    if (devices, uavs) != (2, 2):
        raise ValueError(
            f"snr has {devices} devices and {uavs} UAVs, but the exact rate exists only for "
            "two of each, or for one device; use monte_carlo_rate for larger systems"
        )
    return _core.ergodic_rate(snrs.reshape(-1, 2, 2), receiver).reshape(snrs.shape[:-1])


def _check_receiver(receiver: str) -> None:
    if not isinstance(receiver, str) or receiver not in ("zf", "mmse"):
        raise ValueError(f"receiver is {receiver!r}; choose 'zf' or 'mmse'")


def _checked_snr(snr: ArrayLike) -> NDArray[np.float64]:
    snrs = _real_array("snr", snr)
    if snrs.ndim < 2 or not 1 <= snrs.shape[-2] <= snrs.shape[-1]:
        raise ValueError(
            f"snr has the shape {snrs.shape}; index it [..., device, uav], "
            "with at least one device and no more devices than UAVs"
        )
    _require(
        "snr",
        snrs,
        (snrs >= 0) & (snrs <= MAX_SNR),
        f"give linear SNRs from 0 to {MAX_SNR:g} (from decibels, 10 ** (dB / 10))",
    )
    return snrs


def _real_array(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"it holds {array.dtype.name} values")
        return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a regular array of real numbers: {error}") from None


def _require(name: str, values: NDArray[np.float64], good: NDArray[np.bool_], advice: str) -> None:
    if not good.all():
        index = np.unravel_index(good.argmin(), good.shape)
        raise ValueError(f"{name}[{', '.join(map(str, index))}] is {values[index]:g}; {advice}")
