import numpy as np
import pandas as pd
import pytest

from uavcore import ScenarioError
from uavcore.files.tables import table_from_frame

XY = [[1.5, -2], [30, 4.25]]
FRAME = pd.DataFrame({"y": [-2, 4.25], "id": [7, 2**60 + 1], "X (m)": [1.5, 30]})
IDS = ("7", str(2**60 + 1))


@pytest.mark.parametrize(
    ("frame", "names"),
    [
        (FRAME, IDS),
        (FRAME.set_index("id"), IDS),
        (FRAME.astype(str), IDS),
        (FRAME.convert_dtypes(), IDS),
        (FRAME.assign(id=["#1", "B"]), ("#1", "B")),
        (pd.DataFrame(np.float32(XY)), None),
        (pd.DataFrame(XY, columns=["a", "b"], index=["A", "B"]), ("A", "B")),
    ],
)
def test_metres(frame, names):
    table = table_from_frame(frame)
    assert (table.positions.tolist(), table.geographic, table.names) == (XY, False, names)


def test_degrees():
    table = table_from_frame(pd.DataFrame({"Longitude": [-117.25], "Latitude": [46.5]}))
    assert table.geographic and table.positions.tolist() == [[46.5, -117.25]]


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA])
def test_an_empty_row_is_not_skipped(missing):
    with pytest.raises(ScenarioError, match=r"devices, row 1, column 1 \('x'\) is empty"):
        table_from_frame(pd.DataFrame({"x": [1, missing], "y": [2, missing]}))


@pytest.mark.parametrize("columns", [["lat", "height"], ["id", "value"], ["a", "b", "c"]])
def test_unknown_columns(columns):
    with pytest.raises(ScenarioError, match="devices has the columns"):
        table_from_frame(pd.DataFrame([range(len(columns))], columns=columns))
