"""The largest inputs that are accepted. Each is checked before memory is set aside for it."""

from uavcore.model.errors import ScenarioError

MAX_SLOTS = 1_000_000
MAX_DEVICES = 20_000
MAX_UAVS = 64
MAX_CURVE_POINTS = 1_000
MAX_ZONES = 10_000
MAX_BUILDINGS = 25_000
MAX_CORNERS = 100_000  # of all a site's shapes, so that its scenario file can be read again
MAX_TRACK_POINTS = 50_000  # of all devices' tracks, likewise
MAX_LINK_SLOTS = 100_000_000  # devices x UAVs x slots

# The native solver takes less than a scenario or a plan may hold.
MAX_SOLVED_DEVICES = 2_000
MAX_SOLVED_LINK_SLOTS = 40_000_000  # devices x UAVs x slots
MAX_SOLVED_PAIR_SLOTS = 20_000_000  # UAVs x UAVs x slots
MAX_COMP_UAVS = 16  # the size of its arrays, `_core.MAX_COMP_UAVS`

MAX_SCENARIO_BYTES = 8 * 2**20
MAX_DATA_BYTES = 16 * 2**20  # a file of devices, shapes or tracks, packed or unpacked
MAX_PLAN_BYTES = 512 * 2**20
MAX_MAP_CELLS = 2**26  # devices x y x x of a radio map: 512 MB unpacked
MAX_NESTING = 32
MAX_UPLINK_CELLS = 20_000_000  # uplinks x the most devices in one of them

# Within these, every product that the solvers form in natural units stays finite.
MAX_MAGNITUDE = 1e12  # any length, time or speed, in SI
MIN_MAGNITUDE = 1e-9  # the altitude and the duration
MAX_DECIBELS = 300.0  # any radio figure, and the signal-to-noise constant S
MAX_ALTITUDES = 1e8  # how far positions lie from the devices' centre
MAX_SNR = 1e100  # linear; far above any radio

MAX_SAMPLES = 10**10
MAX_MONTE_CARLO_WORK = 10**13  # channels x samples x devices² x UAVs: an hour or two of one core


def refuse_over(field: str, count: int, limit: int) -> None:
    """Raises if there are more of something than its limit allows."""
    if count > limit:
        raise ScenarioError(f"{field}: {count:,} is over the limit. Use at most {limit:,}.")


def refuse_oversized(devices: int, uavs: int, slots: int) -> None:
    """Raises if the three sizes are too large together."""
    if devices * uavs * slots > MAX_LINK_SLOTS:
        raise ScenarioError(
            f"{devices:,} devices x {uavs} uavs x {slots:,} slots is over the limit of "
            f"{MAX_LINK_SLOTS:,}. Set slots to at most {MAX_LINK_SLOTS // (devices * uavs)}."
        )


def refuse_too_large_to_solve(devices: int, uavs: int, slots: int) -> None:
    """Raises if a valid scenario is more than the native solver takes."""
    if devices > MAX_SOLVED_DEVICES:
        raise ScenarioError(
            f"devices: {devices:,} is over the solver's limit. Use at most {MAX_SOLVED_DEVICES:,}."
        )
    if uavs * slots <= min(MAX_SOLVED_LINK_SLOTS // devices, MAX_SOLVED_PAIR_SLOTS // uavs):
        return
    # The tighter of the two comes first, so that the advice satisfies both.
    most_slots, sizes, limit, fewer = min(
        (
            MAX_SOLVED_LINK_SLOTS // (devices * uavs),
            f"{devices:,} devices x {uavs} uavs",
            MAX_SOLVED_LINK_SLOTS,
            "devices or uavs",
        ),
        (MAX_SOLVED_PAIR_SLOTS // uavs**2, f"{uavs} x {uavs} uavs", MAX_SOLVED_PAIR_SLOTS, "uavs"),
    )
    raise ScenarioError(
        f"{sizes} x {slots:,} slots is over the solver's limit of {limit:,}. "
        f"Set slots to at most {most_slots}, or use fewer {fewer}."
    )
