import datetime
import re
import zipfile

import openpyxl
import pytest

from device_files import read_table
from uavcore import ScenarioError

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [("id", "x", "y"), (1, 1.5, -2), (2, 30, 4.25)]
XY = [[1.5, -2], [30, 4.25]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def book(tmp_path):
    def save(*, hidden=(), **sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "Sensors.XLSX")
        return tmp_path / "Sensors.XLSX"

    return save


def edited(path, old, new, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[SHEET], count = re.subn(old, new, parts[SHEET], count=1)
    assert count
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [("North field",), (), *((None, *row) for row in ROWS), (), ("# the end",)],
        [("id", "x", "y"), ("1", " 1,5", "-2"), (2.0, "30", 4.25)],
        [("id", "x", "y", "seen"), (*ROWS[1], datetime.date(2024, 5, 1)), ROWS[2]],
    ],
)
def test_layouts(book, rows):
    table = read_table(book(Devices=rows))
    assert (table.positions.tolist(), table.names) == (XY, ("1", "2"))


def test_bare_columns_away_from_the_corner(book):
    assert read_table(book(S=[(), *((None, *row) for row in XY)])).positions.tolist() == XY


def test_the_sheet_with_positions_is_found(book):
    path = book(Notes=[("made", 2024, 5)], Old=ROWS[:2], Devices=ROWS, Blank=[], hidden=["Old"])
    assert read_table(path).positions.tolist() == XY
    with pytest.raises(ScenarioError, match=r"on the sheets \['North', 'South'\]"):
        read_table(book(North=ROWS, South=ROWS))
    with pytest.raises(ScenarioError, match="has no devices"):
        read_table(book(Blank=[]))


def test_formulas_give_their_saved_values(book):
    path = book(S=[("x", "y"), XY[0], ("=A2*20", 4.25), ('=""',)])
    with pytest.raises(ScenarioError, match=r"sheet 'S', row 3, column 1 .* formula with no saved"):
        read_table(path)
    edited(path, rb"20</f><v ?(/>|></v>)", b"20</f><v>30</v>")
    with pytest.raises(ScenarioError, match="row 4, column 1"):
        read_table(path)
    edited(path, b'<c r="A4"', b'<c r="A4" t="str"')
    assert read_table(path).positions.tolist() == XY


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), True, "#DIV/0!", None])
def test_what_is_no_number_is_refused(book, cell):
    with pytest.raises(ScenarioError, match=r"sheet 'S', row 3, column 1 \('x'\)"):
        read_table(book(S=[("x", "y"), (1, 2), (cell, 4)]))


def test_a_wrong_stated_size_cuts_nothing_off(book):
    assert read_table(edited(book(S=ROWS), b"A1:C3", b"A1:C2")).positions.tolist() == XY


@pytest.mark.parametrize(
    ("old", "new", "times", "message"),
    [
        (b"(?=<sheetData>)", b"<a>", 40, "32 levels of nesting"),
        (b"^", b'<!DOCTYPE a [<!ENTITY b "c">]>', 1, "cannot be read"),
        (b"</sheetData>", b"", 1, "cannot be read"),
        (b'<row r="3"', b'<row r="99999999999"', 1, "rows"),
        (b'<row r="3"', b'<row r="2"', 1, "cannot be read"),
        (b'r="C3"', b'r="XFD3"', 1, "1,000 columns"),
    ],
)
def test_oversized_or_damaged_parts(book, old, new, times, message):
    with pytest.raises(ScenarioError, match=message):
        read_table(edited(book(S=ROWS), old, new * times))


def test_a_zip_bomb_is_refused_by_its_stated_size(book):
    path = book(S=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/more.xml", bytes(2**26))
    with pytest.raises(ScenarioError, match="64 MB"):
        read_table(path)


def test_other_files_get_a_way_out(book):
    path = book(S=ROWS)
    whole = path.read_bytes()
    unbounded = edited(path, b"^", b"", zipfile.ZIP_BZIP2).read_bytes()
    for content in (whole[:900], unbounded, b"\xd0\xcf\x11\xe0 an old or encrypted workbook"):
        path.write_bytes(content)
        with pytest.raises(ScenarioError, match="Save it as .xlsx without a password"):
            read_table(path)
