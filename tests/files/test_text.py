import codecs

import pytest

from uavcore import ScenarioError, ScenarioWarning
from uavcore.files.text import read_text

TEXT = "id,x,y\nFähre,1,2\ncafé €,3,4\n"


@pytest.fixture
def read(tmp_path):
    def read(data, max_bytes=2**20):
        (tmp_path / "file").write_bytes(data)
        return read_text(tmp_path / "file", max_bytes)

    return read


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_endings_make_no_difference(read, encoding, ending):
    assert read(TEXT.replace("\n", ending).encode(encoding)) == TEXT


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Северное поле", "Южный датчик", "Теплица у дороги"], "cp1251"),
        (["北の畑のセンサー", "南の温室", "東の川のそば"], "cp932"),
    ],
    ids=["Russian", "Japanese"],
)
def test_another_code_page_is_guessed_with_a_warning(read, names, encoding):
    text = "".join(f"{name},{i},2.5\n" for i, name in enumerate(names))
    with pytest.warns(ScenarioWarning, match=f"guessed. As {encoding}, line 1"):
        assert read(text.encode(encoding)) == text


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_western_code_page_is_a_guess_too_and_the_warning_shows_its_effect(read, ending):
    with pytest.warns(ScenarioWarning, match="As cp1252, line 2 has 'Fähre'") as caught:
        assert read(TEXT.replace("\n", ending).encode("cp1252")) == TEXT
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("北", "gbk"),
        ("温室", "gbk"),
        ("온실", "cp949"),
        ("表", "cp932"),
        ("Łąka", "cp1250"),
        ("Юг", "cp1251"),
        ("Fähre", "mac-roman"),
        ("Fähre", "cp850"),
    ],
    ids=ascii,
)
def test_too_little_text_to_tell_its_code_page_is_never_read_in_silence(read, name, encoding):
    with pytest.raises((ScenarioWarning, ScenarioError), match="save the file as UTF-8"):
        read(f"id,x,y\n{name},1,2\n".encode(encoding))


def test_one_stray_byte_does_not_garble_the_other_names(read):
    with pytest.raises(ScenarioError, match="line 4 has a character that is not UTF-8"):
        read(TEXT.encode() + b"Gr\xf6n,5,6\n")


@pytest.mark.parametrize(
    "data",
    [
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 255)),
        codecs.BOM_UTF16_LE + b"a",
        b"\0" * 8,
    ],
    ids=["picture", "half a character", "zeros"],
)
def test_other_files_are_refused(read, data):
    with pytest.raises(ScenarioError, match="not a text file"):
        read(data)


def test_the_size_limit_is_exact(read):
    assert read(b"12345", max_bytes=5) == "12345"
    with pytest.raises(ScenarioError, match="over the limit"):
        read(b"123456", max_bytes=5)


def test_what_cannot_be_read_is_explained(tmp_path):
    for path, message in [
        (tmp_path / "absent.toml", "absent.toml does not exist"),
        (tmp_path, "it is a folder"),
        (tmp_path / ("x" * 5000), "Cannot read"),
        ("a\0b", "Give a file's name"),
        ("", "Give a file's name"),
        (3, "Give a file's name"),
    ]:
        with pytest.raises(ScenarioError, match=message):
            read_text(path, 100)
