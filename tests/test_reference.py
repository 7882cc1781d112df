"""The reference pages and the docstrings against the code: nothing is missing, and nothing gone."""

import inspect
import json
import pydoc
import re
import runpy
from collections.abc import Mapping
from pathlib import Path

import pytest

import uavcore
from plans import FIXTURES
from uavcore.cli.main import COMMANDS, main, parser_for
from uavcore.files.exports import FORMATS
from uavcore.methods.solve import METHODS
from uavcore.model.declaration import flat_keys
from uavcore.model.plan import RECEIVERS, SCHEMES
from uavcore.model.report import Report
from uavcore.plots.plan import PANELS

DOCS = Path(__file__).parents[1] / "docs"
TEXT, API, MODEL = (
    (DOCS / f"{name}.md").read_text(encoding="utf-8") for name in ("reference", "api", "model")
)
SECTIONS = {
    name: body for body, name in re.findall(r"(?ms)^(### `(uavcore \w+).*?)(?=^#|\Z)", TEXT)
}
DOCUMENTED = {name: pydoc.locate(name) for name in re.findall(r"(?m)^::: (\S+)", API)}
INTERNAL = {"schedule"}


def missing(words, section):
    quoted = " ".join(re.findall(r"`([^`]+)`", SECTIONS[section]))
    return set(words) - set(re.findall(r"[\w-]+", quoted))


def untold(words, *owners):
    """Those that the owners' docstrings neither mention nor have a documented member for."""
    told = set(re.findall(r"[\w-]+", " ".join(map(inspect.getdoc, owners))))
    members = {word for word in words for owner in owners if has_docstring(owner, word)}
    return set(words) - told - members


def has_docstring(owner, name):
    member = inspect.getattr_static(owner, name, None)
    is_code = callable(member) or hasattr(member, "__get__")
    return is_code and bool(member.__doc__)


def attributes(value):
    inherited = set(dir(Mapping) + dir(list))
    return {name for name in dir(value) if name[0] != "_"} - inherited - INTERNAL


def test_the_pages_have_the_public_names_and_the_commands():
    public = {f"uavcore.{name}" for name in dir(uavcore)} - {"uavcore.__version__"}
    assert {name for name in DOCUMENTED if name.count(".") == 1} == public
    assert all(inspect.getdoc(one) for one in DOCUMENTED.values())
    assert set(SECTIONS) == {f"uavcore {command}" for command in COMMANDS}


@pytest.mark.parametrize(
    "name", [name for name, one in DOCUMENTED.items() if inspect.isfunction(one)]
)
def test_a_docstring_lists_the_true_arguments(name):
    function = DOCUMENTED[name]
    if listed := re.search(r"(?s)Args:\n(.*?)(\n\n|$)", inspect.getdoc(function)):
        assert re.findall(r"(?m)^    (\w+):", listed[1]) == [
            *inspect.signature(function).parameters
        ]
    else:
        assert len(inspect.signature(function).parameters) <= 4


def test_the_model_has_every_key():
    labels = {"device_names", "origin"}
    assert set(flat_keys(uavcore.Scenario)) - set(re.findall(r"`([\w.]+)`", MODEL)) == labels


def test_the_keys_are_as_declared():
    rewritten = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "write_keys.py"))[
        "rewritten"
    ]
    assert rewritten(TEXT) == TEXT, "Run python docs/write_keys.py"


def test_every_attribute_and_key_is_there():
    plan = uavcore.load_plan(FIXTURES / "plan-v1-comp.json")
    paper, progress = uavcore.paper_scenario(duration_s=1), []
    uavcore.solve(paper, callback=progress.append)
    rows = uavcore.sweep(paper)
    report = uavcore.verify(uavcore.Plan(**vars(plan) | {"throughput": 99.0}))
    replayed = uavcore.replay(plan, paths=plan.paths + 50)
    results = [plan, plan.charges[0], plan.uplinks[0], report, report.violations[0], replayed]
    for value in (*results, replayed.shortfalls[0], uavcore.hover(paper), rows, paper, paper.radio):
        assert type(value) in DOCUMENTED.values()
        assert attributes(value) and not untold(attributes(value), type(value))
    assert not untold(attributes(progress[0]), uavcore.solve)
    assert not untold(rows[0], uavcore.sweep)


def test_every_choice_is_there():
    assert not missing([*SCHEMES, *METHODS, *RECEIVERS], "uavcore solve")
    assert not untold([*SCHEMES, *METHODS, "fixed", *RECEIVERS], uavcore.solve)
    assert not untold([*PANELS, *FORMATS], uavcore.Plan.plot, uavcore.Plan.export)
    assert not missing(FORMATS, "uavcore export")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_flags_are_the_commands_own(command, capsys):
    with pytest.raises(SystemExit):
        parser_for(command).parse_args([command, "--help"])
    offered = set(re.findall(r"(?m)^  (--[a-z-]+)", capsys.readouterr().out))
    assert set(re.findall(r"`(--[a-z-]+)`", SECTIONS[f"uavcore {command}"])) == offered


def test_every_key_of_the_json_output_and_the_plan_file_is_there(tmp_path, capsys):
    plan = tmp_path / "plan.json"
    main(["solve", str(FIXTURES / "scenario-v1.json"), "--json", "--out", str(plan)])
    main(["verify", str(plan), "--json"])
    solved, verified = map(json.loads, capsys.readouterr().out.splitlines())
    assert not missing(untold(solved, Report), "uavcore solve")
    assert not missing(set(verified) - set(solved), "uavcore verify")
    assert not untold(json.loads(plan.read_bytes()), uavcore.Plan, uavcore.Plan.save)
