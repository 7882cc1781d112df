"""The README, every page in docs/ and the examples, used as a reader would use them.

A page's blocks run in order, in a folder that holds the examples both loose and in examples/.

- python: run, sharing one namespace. A comment's figure such as 6.53... must be printed.
- toml: loaded as a scenario, with any required key that it lacks filled in.
- sh: `uavcore` commands are run, and `make` targets and test paths must exist. Nothing else runs.
"""

import glob
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import nbformat
import pytest

import uavcore
from uavcore.cli.main import main, parser_for
from uavcore.methods import joint

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))
FOLDERS = ("python", "rust", "tests", "benches", "docs", "examples")
BLOCK = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```$")
REQUIRED = {"duration_s": "10", "devices": "[[0, 0]]", "uavs": "[{ start = [0, 0] }]"}
TARGETS = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"))
PLANS = {}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def solved_once(request, solve=joint.solve_joint):
    """Several pages solve the same example, which takes seconds."""
    if request.start_paths is not None or request.callback or request.time_limit_s is not None:
        return solve(request)
    problem = request.scenario, request.scheme, request.receiver
    if problem not in PLANS:
        PLANS[problem] = solve(request)
    return PLANS[problem]


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(joint, "solve_joint", solved_once)
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def run_shell(text):
    for line in re.split(r"\n|&&", text.replace("\\\n", " ")):
        program, *words = shlex.split(line, comments=True) or [""]
        if Path(program).name == "uavcore":
            run_uavcore([name for word in words for name in sorted(glob.glob(word)) or [word]])
        elif program == "make":
            assert {word for word in words if re.fullmatch(r"\w[\w-]*", word)} <= set(TARGETS), line
        for path in re.findall(r"\b(?:tests|benches)/[\w/]+\.py", line):
            assert (ROOT / path).exists(), line


def run_uavcore(words):
    # One takes a minute and the other needs a cluster. Both have tests of their own.
    if words[0] == "reproduce" or "--scheduler" in words:
        parser_for(words[0]).parse_args(words)
        return
    try:
        status = main(words)
    except SystemExit as exit:
        status = exit.code
    assert status == 0, words


def load_toml(text):
    given = tomllib.loads(text)
    rest = "".join(f"{key} = {value}\n" for key, value in REQUIRED.items() if key not in given)
    Path("snippet.toml").write_text(rest + text, encoding="utf-8")
    uavcore.load_scenario("snippet.toml")


@each_page
@pytest.mark.filterwarnings("error::uavcore.ScenarioWarning")
def test_the_snippets_run(page, readers_folder, capsys):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            above = "\n" * text.count("\n", 0, block.start(2))  # A traceback has the page's lines.
            exec(compile(above + code, page, "exec"), namespace)
            printed = capsys.readouterr().out
            for figure in re.findall(r"(\d+\.\d+)\.\.\.", code):
                assert figure in printed
        elif language == "toml":
            load_toml(code)
        elif language in ("sh", "bash"):
            run_shell(code)
            assert "warning:" not in capsys.readouterr().err
        else:
            assert language in ("text", "csv", "json", "matlab", "rust", "math", "bibtex")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_solves_by_the_commands_in_its_comments(example, readers_folder, capsys):
    commands = re.findall(r"(?m)^# +(uavcore .*)", example.read_text(encoding="utf-8"))
    run_shell("\n".join(commands))
    out, err = capsys.readouterr()
    assert "Verified" in out and "warning:" not in err


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_relative_links_resolve(page):
    for link in re.findall(r"(?:\]\(|src=\"|href=\")([^)\"\s]+)", prose(page)):
        if not re.match(r"[a-z]+:", link):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


@each_page
def test_source_files_that_are_named_exist(page):
    paths = [path.as_posix() for top in FOLDERS for path in (ROOT / top, *(ROOT / top).rglob("*"))]
    for name in re.findall(r"`(\w[\w/]*(?:\.pyi?|\.rs|/))`", prose(page)):
        assert any(path.endswith(f"/{name.rstrip('/')}") for path in paths), name


def test_the_notebook_is_its_page():
    page, written = ROOT / "docs" / "tutorial-paper.md", ROOT / "docs" / "tutorial-paper.ipynb"
    notebook = runpy.run_path(str(ROOT / "docs" / "write_notebook.py"))["notebook"]
    expected = notebook(page.read_text(encoding="utf-8"))
    assert written.read_text(encoding="utf-8") == expected, "Run python docs/write_notebook.py"
    nbformat.validate(nbformat.reads(expected, as_version=4))


def test_the_tutorial_shows_the_example_as_it_is():
    keys = (ROOT / "examples" / "farm.toml").read_text(encoding="utf-8").partition("\n\n")[2]
    assert keys in (ROOT / "docs" / "tutorial-site.md").read_text(encoding="utf-8")


def test_the_release_is_the_same_everywhere():
    for name, line in (("CHANGELOG.md", "## {}"), ("CITATION.cff", "version: {}")):
        lines = (ROOT / name).read_text(encoding="utf-8").splitlines()
        assert line.format(uavcore.__version__) in lines
