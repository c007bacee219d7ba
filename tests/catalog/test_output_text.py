"""JSON and CSV text, against the libraries' own."""

import json

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from rupturedb.catalog.common.output import csv_text, json_text, json_value

SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
FRAME = pd.DataFrame({"=a": ["-1", None], "b": [1.5, np.nan], "c": pd.array([None, 2], "Int64")})


@given(st.recursive(SCALARS, lambda each: st.lists(each) | st.dictionaries(st.text(), each)))
def test_json_is_laid_out_as_python_does_it(nested):
    value = {1: nested, "more": (FRAME, FRAME[:0], np.eye(2), np.float64("nan"), [np.int64(3)])}
    assert json_text(value) == json.dumps(json_value(value), indent=2, ensure_ascii=False) + "\n"


def test_csv_protects_text_and_leaves_the_frame_as_it_was():
    assert csv_text(FRAME) == "'=a,b,c\n'-1,1.5,\n,,2\n"
    assert FRAME["=a"][0] == "-1"
