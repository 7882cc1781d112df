"""A plan as a MAT-file. Indices count from 1, as MATLAB's do, and 0 stands for none."""

import io
import zlib
from typing import Any

import numpy as np

from uavcore.evaluate.flight.acceleration import accelerations_mps2
from uavcore.evaluate.flight.propulsion import flight_energy_j
from uavcore.evaluate.timetable import point_times_s, start_times_s
from uavcore.files import mat
from uavcore.model.declaration import as_plain
from uavcore.model.device_tracks import device_positions_m
from uavcore.model.geo import to_degrees
from uavcore.model.hardware import Hardware
from uavcore.model.map_arrays import ARRAYS
from uavcore.model.plan import PlanData
from uavcore.model.site import Site
from uavcore.model.values import Floats, Indices

_INDEXING = (
    "Indices count from 1, and 0 means none. paths(m, n, :) is [x y] of UAV m at time_s(n). "
    "Slot i lasts from time_s(i) to time_s(i + 1) and is evaluated at paths(:, i + 1, :)."
)


def mat_files(plan: PlanData) -> dict[str, bytes]:
    """The file's content, by its name."""
    from scipy.io import savemat

    stream = io.BytesIO()
    variables = _results(plan) | _setting(plan) | {"indexing": _INDEXING}
    savemat(stream, variables, oned_as="column")
    data = stream.getvalue()
    matrices = (_with_wide_text(matrix) for matrix in mat.variables(data))
    packed = (m._replace(type=mat.COMPRESSED, data=zlib.compress(m.packed())) for m in matrices)
    return {"plan.mat": data[: mat.HEADER_BYTES] + b"".join(one.packed() for one in packed)}


def _with_wide_text(element: mat.Element) -> mat.Element:
    """SciPy sizes UTF-8 text in characters, and Octave then reads only so many of its bytes."""
    if element.type == mat.UTF8 and not element.data.isascii():
        text = element.data.decode()
        kind, codec = (mat.UTF16, "utf-16") if max(text) <= "\uffff" else (mat.UTF32, "utf-32")
        codec += "-le" if element.order == "<" else "-be"
        return element._replace(type=kind, data=text.encode(codec))
    if element.type != mat.MATRIX:
        return element
    members = list(element.members())
    rewritten = [*map(_with_wide_text, members)]
    if rewritten == members:
        return element
    return element._replace(data=b"".join(member.packed() for member in rewritten))


def _results(plan: PlanData) -> dict[str, Any]:
    schedule = plan.schedule
    charge_starts_s, uplink_starts_s = start_times_s(plan)
    return {
        "scheme": plan.scheme,
        "receiver": plan.receiver,
        "method": plan.method,
        "status": plan.status,
        "throughput": float(plan.throughput),
        "device_throughput": plan.device_throughput,
        "delivered": plan.delivered,
        "time_s": point_times_s(plan),
        "paths": plan.paths,
        "flight_energy_j": flight_energy_j(plan),
        "acceleration_mps2": accelerations_mps2(plan),
        "charges": {
            "slot": _from_one(schedule.charge_slot),
            "start_s": charge_starts_s,
            "seconds": schedule.charge_seconds,
            "target": _from_one(schedule.charge_target),
        },
        "uplinks": {
            "slot": _from_one(schedule.uplink_slot),
            "start_s": uplink_starts_s,
            "seconds": schedule.uplink_seconds,
            "devices": _from_one(schedule.uplink_devices),
            "watts": schedule.uplink_watts,
            "uavs": _from_one(schedule.uplink_uavs),
        },
    }


def _setting(plan: PlanData) -> dict[str, Any]:
    scenario = plan.scenario
    names = scenario.device_names or [str(k + 1) for k in range(len(scenario.devices))]
    variables: dict[str, Any] = {
        "devices": scenario.devices,
        "device_names": np.array(names, dtype=object),  # a cell array
        "duration_s": scenario.duration_s,
        "slot_s": scenario.slot_s,
        "altitude_m": scenario.altitude_m,
        "device_heights_m": scenario.device_heights_m,
        "max_speed_mps": scenario.max_speed_mps,
        "min_separation_m": scenario.min_separation_m,
        "radio": as_plain(scenario.radio),
        "hardware": _hardware(scenario.hardware),
        "delivered_bits": scenario.delivered_bits,
        "velocities_mps": np.array([uav.velocity for uav in scenario.uavs]),
        "airframe": as_plain(scenario.airframe),
        "site": _site(scenario.site),
    }
    if scenario.max_acceleration_mps2 is not None:
        variables["max_acceleration_mps2"] = scenario.max_acceleration_mps2
    if scenario.demand_bits is not None:
        variables["demand_bits"] = scenario.demand_bits
    if scenario.tracks:
        variables["device_paths"] = device_positions_m(scenario, point_times_s(plan))
    if scenario.origin is not None:
        origin = scenario.origin.lat, scenario.origin.lon
        variables["origin_lat_lon"] = np.array([origin])
        variables["paths_lat_lon"] = to_degrees(origin, plan.paths)
        variables["devices_lat_lon"] = to_degrees(origin, scenario.devices)
        if scenario.tracks:
            variables["device_paths_lat_lon"] = to_degrees(origin, variables["device_paths"])
    return variables


def _hardware(hardware: Hardware) -> dict[str, Any]:
    keys: dict[str, Any] = as_plain(hardware)
    if isinstance(keys["harvester"], list):
        keys["harvester"] = np.array(keys["harvester"], dtype=object)  # a cell array
    return keys


def _site(site: Site) -> dict[str, Any]:
    keys: dict[str, Any] = as_plain(site)
    for shape in [*keys["no_fly"], keys.get("area", {}), *keys["buildings"]]:
        if "holes" in shape:
            shape["holes"] = _cells([np.array(hole) for hole in shape["holes"]])
        if "centre" in shape:
            shape["centre"] = np.array([shape["centre"]])  # a row, like a polygon's corners
    if (radio_map := site.radio_map) is not None:
        keys["radio_map"] = {"path": str(radio_map.path or ""), "sha256": radio_map.sha256 or ""}
        if not radio_map.missing:  # MATLAB cannot read an .npz.
            keys["radio_map"] |= {name: getattr(radio_map, name) for name in ARRAYS}
    return keys | {name: _cells(keys[name]) for name in ("no_fly", "buildings")}


def _cells(members: list[Any]) -> Any:
    """A cell array, even of arrays of one size."""
    return np.fromiter(members, dtype=object, count=len(members))


def _from_one(indices: Indices) -> Floats:
    """As doubles, since MATLAB's arithmetic on integers rounds. `NOBODY` becomes 0."""
    return (indices + 1).astype(np.float64)
