"""Tracks from GPX 1.0 and 1.1, which agree on trk, name, trkseg, trkpt and time."""

from xml.etree.ElementTree import Element

from uavcore.files.layers.gpx import degrees_of
from uavcore.files.xml_tree import xml_tree
from uavcore.model.errors import ScenarioError, counted, shown
from uavcore.model.given_tracks import GivenTrack, refuse_too_many_points
from uavcore.model.places import LatLon, lat_lon
from uavcore.model.timestamps import Timestamp, as_timestamp


def gpx_tracks(source: str, text: str) -> list[GivenTrack]:
    """Each track with its segments joined. Waypoints and routes are no record of motion."""
    root = xml_tree(source, text)
    if root.tag != "gpx":
        raise ScenarioError(f"{source} is XML, but not GPX. Save the tracks as GPX or as a table.")
    refuse_too_many_points(source, len(root.findall("trk/trkseg/trkpt")))
    tracks = []
    for count, track in enumerate(root.iterfind("trk"), 1):
        if points := track.findall("trkseg/trkpt"):
            where, name = f"{source}, track {count}", track.findtext("name", "").strip()
            rows = [f"{where}, point {n}" for n in range(1, len(points) + 1)]
            times, places = [*map(_time, rows, points)], [*map(_place, rows, points)]
            tracks.append(GivenTrack(where, name or None, times, places, rows))
    if not tracks:
        waypoints, routes = (len(root.findall(tag)) for tag in ("wpt", "rte"))
        raise ScenarioError(
            f"{source} has {counted(waypoints, 'waypoint')} and {counted(routes, 'route')}, but "
            "no track with points. Export the recorded tracks, with their times."
        )
    return tracks


def _time(where: str, point: Element) -> Timestamp:
    text = point.findtext("time", "").strip()
    if not text:
        raise ScenarioError(f"{where} has no <time>. Export the track with its times.")
    if (timestamp := as_timestamp(text)) is None:
        raise ScenarioError(
            f"{where}: the time {shown(text)} cannot be read. Give one like 2025-06-01T08:30:00Z."
        )
    return timestamp._replace(has_zone=True)  # The format says that it is UTC.


def _place(where: str, point: Element) -> LatLon:
    return lat_lon(f"{where}: trkpt", *degrees_of(where, point))
