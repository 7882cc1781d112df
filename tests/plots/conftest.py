import numpy as np
import pytest

import uavcore
from uavcore.model.schedule import NOBODY, Schedule


@pytest.fixture
def made_up_plan():
    """Makes a well-formed plan of any size without solving. It need not keep the limits."""

    def make(devices, uavs, slots, scheme="coordination", **keys):
        random = np.random.default_rng(devices)
        paths = random.uniform(0, 100, (uavs, 1, 2)) + random.normal(size=(uavs, slots + 1, 2))
        scenario = uavcore.Scenario(
            random.uniform(0, 100, (devices, 2)),
            [uavcore.Uav((10 * m, 0)) for m in range(uavs)],
            duration_s=0.5 * slots,
            slots=slots,
            **keys,
        )
        width, is_comp = min(devices, uavs), scheme == "comp"
        senders = (random.integers(devices, size=(slots, 1)) + np.arange(width)) % devices
        schedule = Schedule(
            charge_slot=random.integers(slots, size=slots),
            charge_seconds=random.uniform(0, 0.04, slots),
            charge_target=random.integers(devices, size=slots) if is_comp else [NOBODY] * slots,
            uplink_slot=random.permutation(slots),
            uplink_seconds=random.uniform(0, 0.25, slots),
            uplink_devices=senders,
            uplink_watts=random.uniform(0, 1e-5, senders.shape),
            uplink_uavs=np.broadcast_to(NOBODY if is_comp else np.arange(width), senders.shape),
        )
        return uavcore.Plan(
            scenario, scheme, "zf", "made up", "converged", 0.0, np.zeros(devices), paths, schedule
        )

    return make
