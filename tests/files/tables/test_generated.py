"""Seeded tables, written in every dialect and then damaged."""

import csv
import io
import random
import warnings

import numpy as np

from device_files import read_table
from uavcore import ScenarioError

HEADINGS = [("x", "y"), ("X (m)", "Y (m)"), ("Easting", "Northing"), ("Latitude", "lng")]
WORDS = ["Well 7", "12", "E", "lat", "x, y", 'a "b"', "=1+1", "Pré;2", "1,5", "km", "a|b", "3 4"]
JUNK = [*",;\t |\"'#\n.-°eNW09(:", "x", "lat", "km", "1e999", "sep=", "#N/A", "\ufeff"]


def generated(rng):
    """A table's text, its positions and its names."""
    count, decimals = rng.randint(1, 6), rng.choice([0, 1, 2, 6])
    delimiter, headings = rng.choice(",;\t|"), rng.choice(HEADINGS)
    mark = rng.choice(".,")
    positions = [[round(rng.uniform(-80, 80), decimals) for _ in "xy"] for _ in range(count)]
    columns = [["Name", *rng.sample(WORDS, count)], ["note", *rng.choices(WORDS, k=count)]]
    for heading, values in zip(headings, zip(*positions, strict=True), strict=True):
        columns.append([heading, *(f"{v:.{decimals}f}".replace(".", mark) for v in values)])
    stream = io.StringIO()
    stream.write(rng.choice(["", "Survey of 12 May 2024\n\n", "# x, y and 3 more\n"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    rows = zip(*rng.sample(columns, 4), strict=True)
    csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(rows)
    return stream.getvalue(), positions, tuple(columns[0][1:])


def read(path, text):
    path.write_bytes(text.encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The places are scattered over the globe.
        return read_table(path)


def test_every_dialect_reads_back(tmp_path):
    for seed in range(100):
        text, positions, names = generated(random.Random(seed))
        table = read(tmp_path / f"{seed}-t.csv", text)
        assert (table.positions.tolist(), table.names) == (positions, names), text


def test_damage_gives_a_table_or_a_message(tmp_path):
    for seed in range(150):
        rng = random.Random(seed)
        text, _, _ = generated(rng)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(JUNK) + text[at + rng.randint(0, 3) :]
        try:
            assert np.isfinite(read(tmp_path / f"{seed}-t.csv", text).positions).all()
        except ScenarioError as error:
            assert "t.csv" in str(error)
