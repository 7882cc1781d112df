import pytest
from matplotlib import pyplot

from uavcore import ScenarioError
from uavcore.plots.saving import check_picture_path, save_figure
from uavcore.plots.style import new_figure


def small_figure():
    with new_figure(2, 1, showable=True) as figure:
        figure.add_subplot().plot([0, 1])
    return figure


@pytest.mark.parametrize(
    ("name", "signature"), [("a.png", b"\x89PNG"), ("é b.SVG", b"<?xml"), ("a.b.pdf", b"%PDF")]
)
def test_the_name_gives_the_format_and_the_bytes_repeat(tmp_path, name, signature):
    before, saved = pyplot.get_fignums(), []
    for _ in range(2):
        save_figure(small_figure(), tmp_path / name)
        saved.append((tmp_path / name).read_bytes())
    assert saved[0].startswith(signature)
    assert saved[0] == saved[1]
    assert b"/Type3" not in saved[0]
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize(
    ("name", "words"),
    [("a.jpg", r"\.png, \.svg or \.pdf"), ("a", r"\.png"), ("no/a.png", "does not exist")],
)
def test_a_bad_name_is_refused_and_leaves_nothing(tmp_path, name, words):
    before = pyplot.get_fignums()
    with pytest.raises(ScenarioError, match=words):
        check_picture_path(tmp_path / name)
    with pytest.raises(ScenarioError, match=words):
        save_figure(small_figure(), tmp_path / name)
    assert not list(tmp_path.iterdir())
    assert pyplot.get_fignums() == before


def test_a_failed_drawing_keeps_the_old_file(tmp_path):
    path, figure = tmp_path / "a.png", small_figure()
    path.write_bytes(b"old")
    figure.suptitle(r"$\nosuchsymbol$")
    with pytest.raises(ValueError, match="nosuchsymbol"):
        save_figure(figure, path)
    assert path.read_bytes() == b"old"
