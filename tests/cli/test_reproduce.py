import csv
from functools import partial

import pytest
from matplotlib import pyplot

import uavcore
from uavcore.cli import reproduce
from uavcore.cli.main import main
from uavcore.paper import tables
from uavcore.paper.figures import RECIPES


def test_every_figure_on_offer_has_a_recipe():
    assert list(reproduce.FIGURES) == list(RECIPES)


def test_it_writes_the_chosen_figures_with_their_numbers(tmp_path, capsys, monkeypatch):
    few_slots = partial(uavcore.paper_scenario, slots=10)  # tests/paper checks the real numbers.
    monkeypatch.setattr(tables, "paper_scenario", few_slots)
    folder, before = tmp_path / "new" / "é f", pyplot.get_fignums()
    chosen = ["--figure", "6", "--figure", "2", "3", "5", "--figure", "2"]
    assert main(["reproduce", *chosen, "--out", str(folder)]) == 0
    out, err = capsys.readouterr()
    expected = [folder / f"fig{n}.{kind}" for n in (2, 3, 5, 6) for kind in ("png", "csv")]
    assert out.splitlines() == list(map(str, expected))
    assert set(folder.iterdir()) == set(expected)
    assert "[4/4] Figure 6" in err
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in expected[::2])
    assert pyplot.get_fignums() == before

    row = list(csv.DictReader((folder / "fig2.csv").read_text().splitlines()))[14]
    assert row["distance_m"] == "15"
    design = uavcore.hover(uavcore.paper_scenario(15), mode="tdma")
    assert float(row["tdma"]) == pytest.approx(design.throughput, rel=1e-8)


def test_outputs_are_checked_before_anything_is_computed(tmp_path, capsys):
    (tmp_path / "fig8.csv").mkdir()
    assert main(["reproduce", "--out", str(tmp_path)]) == 2
    assert "fig8.csv: it is a folder" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["fig8.csv"]


@pytest.mark.parametrize("out", ["notes", "notes/figures"])
def test_a_file_in_the_folder_s_place_is_kept(tmp_path, capsys, out):
    (tmp_path / "notes").write_text("mine")
    assert main(["reproduce", "--out", str(tmp_path / out)]) == 2
    assert "notes" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine"


def test_an_unknown_figure_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["reproduce", "--figure", "1"])
    assert "--figure" in capsys.readouterr().err
