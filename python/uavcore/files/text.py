"""Text files, however an editor or a spreadsheet encoded them."""

import codecs
import contextlib
import os
import re
from pathlib import Path

from uavcore.files.paths import PathLike, as_path
from uavcore.model.errors import ScenarioError, shown, warn

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_CODE_PAGES = [
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gbk", "cp949", "cp950"),
]
_CHUNK_BYTES = 2**20
_FENCE = re.compile(r"(?m)^[ \t]*+(?:`{3,}+|~{3,}+)[ \t]*+[\w-]*+[ \t]*+$")


def read_text(path: PathLike, max_bytes: int) -> str:
    """The file's text, with no byte-order mark and every line ending in a line feed."""
    return text_of(read_bytes(path, max_bytes), path)


def text_of(data: bytes, path: PathLike) -> str:
    """The same, for content that has been read. The path is for messages."""
    try:
        text = _decoded(data, as_path(path))
    except UnicodeError:
        text = None
    if text is None or "\0" in text:
        raise ScenarioError(
            f"{as_path(path)} is not a text file, or is damaged. Save it as UTF-8 text."
        )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def unfenced(text: str) -> str:
    """With any code fence as blank lines, and likewise the prose round one fenced block.

    Prose above a table is left, as it may state a unit. So is any with two numbers in it.
    """
    if not _FENCE.search(text):
        return text
    parts = _FENCE.split(text)
    if len(parts) == 3 and "```" in text:
        is_table = not parts[1].lstrip().startswith(("{", "[", "<"))
        for at in (2,) if is_table else (0, 2):
            lines = parts[at].split("\n")
            kept = (is_table and len(re.findall(r"\d+", line)) > 1 for line in lines)
            parts[at] = "\n".join(line * keeps for line, keeps in zip(lines, kept, strict=True))
    return "".join(parts)


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """The file's content, refused unread if it is too large."""
    name = as_path(path)
    chunks = []
    try:
        with name.open("rb") as file:
            size, read = os.fstat(file.fileno()).st_size, 0
            # A pipe does not tell its size in advance.
            while max(size, read) <= max_bytes and (chunk := file.read(_CHUNK_BYTES)):
                chunks.append(chunk)
                read += len(chunk)
    except FileNotFoundError:
        raise ScenarioError(f"{name} does not exist. Check the name and the folder.") from None
    except OSError as error:
        cause = "it is a folder" if os.path.isdir(name) else error.strerror
        raise ScenarioError(f"Cannot read {name}: {cause}.") from None
    if max(size, read) > max_bytes:
        raise ScenarioError(
            f"{name} is over the limit of {max_bytes / 2**20:g} MB. Is it the right file?"
        )
    return b"".join(chunks)


def _decoded(data: bytes, name: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data:  # UTF-16 with no mark: the high byte of most characters is zero.
        even, odd = data[0::2].count(0), data[1::2].count(0)
        if max(even, odd) < len(data) / 4:
            raise UnicodeError
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
    text = data.decode("utf-8", errors="replace")
    outside_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    if outside_ascii >= 2 * text.count("\ufffd"):  # Other encodings are seldom half valid UTF-8.
        raise ScenarioError(
            f"{name}: line {line} has a character that is not UTF-8, unlike the rest. "
            "Retype it, or save the file as UTF-8."
        )
    text, encoding = _from_code_page(data)
    warn(
        f"{name} is not UTF-8, so its encoding was guessed. As {encoding}, line {line} has "
        f"{shown(_first_foreign_word(text))}. If that is wrong, save the file as UTF-8."
    )
    return text


def _first_foreign_word(text: str) -> str:
    found = re.search(r"[A-Za-z]{0,20}+[^\0-\x7f][^\0-@]{0,20}", text)
    return found[0] if found else ""


def _from_code_page(data: bytes) -> tuple[str, str]:
    """The text and its likeliest encoding, which a file does not state.

    Western European, unless whole words are outside ASCII, as in other scripts: a statistical
    guess from a few accents is wrong more often than right.
    """
    western = not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", data)
    if western and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):  # cp1252 lacks these.
        return data.decode("cp1252"), "cp1252"

    from charset_normalizer import from_bytes

    words = re.findall(rb"[\x40-\xff]+", data[:_CHUNK_BYTES])
    sample = b" ".join(word for word in words if not word.isascii())
    guesses = from_bytes(sample, cp_isolation=[*_OTHER_CODE_PAGES, "cp1252"])
    for guess in guesses:
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode(guess.encoding), guess.encoding
    return data.decode("latin-1"), "latin-1"  # It never fails.
