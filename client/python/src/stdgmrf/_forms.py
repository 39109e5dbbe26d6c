"""Tells which form a table of readings has."""

from typing import Any

import pandas as pd

from ._cells import Cells, Layout
from ._errors import InvalidArgument
from ._frame_forms import frame_form
from ._frames import is_of, is_polars
from ._xarray import xarray_form


def read_cells(data: Any, layout: Layout) -> Cells:
    if is_of("xarray", data, "DataArray", "Dataset"):
        return xarray_form(data, layout).cells()
    if isinstance(data, (pd.DataFrame, pd.Series)) or is_polars(data):
        return frame_form(data, layout).cells()
    raise InvalidArgument(f"give a DataFrame or an xarray object, not a {type(data).__name__}")
