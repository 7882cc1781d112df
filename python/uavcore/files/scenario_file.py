"""Scenarios as TOML or JSON files."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from uavcore.files.documents import about, json_text, parse_json, parse_toml, toml_text
from uavcore.files.paths import TABLE_SUFFIXES, PathLike, as_path, refuse_misleading_name
from uavcore.files.text import read_text
from uavcore.files.writing import write_atomically
from uavcore.model.declaration import as_plain, keys_of, nested
from uavcore.model.devices import table_source
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_SCENARIO_BYTES
from uavcore.model.scenario import ScenarioData, stated_keys
from uavcore.model.sources import Source
from uavcore.model.unknown_keys import refuse_unknown_scenario_keys


def read_keys(path: PathLike) -> tuple[dict[str, Any], list[Path]]:
    """A file's arguments for `Scenario`, and the files that they stand in: it, then any others."""
    file = as_path(path)
    if file.suffix.lower() in TABLE_SUFFIXES:
        raise ScenarioError(
            f"{file} is a table, not a scenario. Write one with `uavcore init`, "
            f'and in it set devices = "{file.name}".'
        )
    text, sources = read_text(file, MAX_SCENARIO_BYTES), [file]
    with about(file):
        if not text.strip():
            raise ScenarioError("The file is empty. `uavcore init` writes one to start from.")
        is_json = file.suffix.lower() == ".json" or text.lstrip().startswith("{")
        keys = checked_keys(parse_json(text) if is_json else parse_toml(text))
        if isinstance(keys.get("devices"), str | Mapping):
            source = table_source(keys["devices"])
            keys["devices"] = replace(source, path=_located(source.path, sources))
        if isinstance(hardware := keys.get("hardware"), dict) and "harvester" in hardware:
            hardware["harvester"] = _with_curves_located(hardware["harvester"], sources)
        if isinstance(site := keys.get("site"), dict):
            if "buildings" in site:
                from uavcore.model.buildings import read_buildings

                buildings = read_buildings("site.buildings", site["buildings"])
                site["buildings"] = [_if_file_located(one, sources) for one in buildings]
            for key in ("no_fly", "area"):
                if key in site:
                    from uavcore.model.shapes import read_shape

                    site[key] = _with_paths_located(f"site.{key}", site[key], sources, read_shape)
            if isinstance(radio_map := site.get("radio_map"), str):
                from uavcore.model.radio_map import map_path

                site["radio_map"] = _located(map_path("site.radio_map", radio_map), sources)
        if "tracks" in keys:
            from uavcore.model.given_tracks import track_path

            keys["tracks"] = _with_paths_located("tracks", keys["tracks"], sources, track_path)
    return keys, sources


def _located(path: PathLike, sources: list[Path]) -> Path:
    """The path as seen from the scenario's folder. It is added to `sources`."""
    sources.append(sources[0].parent / as_path(path))
    return sources[-1]


def _with_paths_located(
    field: str, given: object, sources: list[Path], read: Callable[[str, Any], object]
) -> object:
    """A value or a list of them, with each that names a file read and located."""
    if isinstance(given, list):
        return [
            _with_paths_located(f"{field}[{i}]", one, sources, read) for i, one in enumerate(given)
        ]
    names_a_file = isinstance(given, str) or (isinstance(given, dict) and "path" in given)
    return _if_file_located(read(field, given), sources) if names_a_file else given


def _if_file_located(entry: object, sources: list[Path]) -> object:
    if isinstance(entry, Source):
        return replace(entry, path=_located(entry.path, sources))
    return _located(entry, sources) if isinstance(entry, Path) else entry


def _with_curves_located(harvesters: object, sources: list[Path]) -> object:
    """The harvesters, with the path of each curve located."""
    from uavcore.model.harvesters import read_harvesters

    read = read_harvesters("hardware.harvester", harvesters)
    if isinstance(read, tuple):
        return [_if_file_located(one, sources) for one in read]
    return _if_file_located(read, sources)


def save_scenario(scenario: ScenarioData, path: PathLike) -> None:
    """Writes JSON if the name ends in .json, else TOML. Slots that were left unset stay so."""
    check_scenario_name(path)
    keys = scenario_table(scenario)
    if stated_keys(scenario)["slots"] is None:
        del keys["slots"]
    if scenario.site.radio_map is not None:
        from uavcore.files.radio_map import reference_to

        keys["site"]["radio_map"] = reference_to(scenario.site.radio_map, path)["path"]
    as_text = json_text if as_path(path).suffix.lower() == ".json" else toml_text
    write_atomically(path, as_text(keys).encode())


def check_scenario_name(path: PathLike) -> None:
    """Raises if the name is that of another kind of file."""
    refuse_misleading_name(path, "a scenario", ".toml", ".json")


def checked_keys(document: object) -> dict[str, Any]:
    """A parsed file, which must be a table of a scenario's keys."""
    if not isinstance(document, dict):
        raise ScenarioError(
            f"The scenario is {shown(document)}. Give a table of duration_s, devices and uavs."
        )
    if document.get("format") == "uavcore-plan":
        raise ScenarioError("This is a plan, not a scenario. Use `uavcore verify` or load_plan.")
    refuse_unknown_scenario_keys(document)
    _refuse_strays(document)
    return document


def _refuse_strays(document: dict[str, Any]) -> None:
    """In TOML, every key after a [heading] belongs to it, which is easy to miss."""
    keys, sections = keys_of(ScenarioData), {}
    for name, value in document.items():
        if keys[name].reader.tables:
            sections[f"[{name}]"] = value
        elif isinstance(value, list) and value:
            sections[f"[[{name}]]"] = value[-1]
    for heading, section in sections.items():
        if isinstance(section, dict) and (strays := [key for key in section if key in keys]):
            raise ScenarioError(
                f"{strays[0]} is inside {heading.strip('[]')}, and belongs at the top level. "
                f"In TOML, move it above the line {heading}."
            )


def scenario_table(scenario: ScenarioData) -> dict[str, Any]:
    """The complete scenario as plain values, with every position in metres.

    A radio map is left as it is, since its name depends on where the table is saved.
    """
    stated = stated_keys(scenario) | {"slots": scenario.slots}
    return nested({name: as_plain(value) for name, value in stated.items() if value is not None})
