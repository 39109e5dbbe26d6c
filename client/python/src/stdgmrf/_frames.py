"""Tables of Polars and GeoPandas, in pandas' terms and back.

Neither library is imported here: whoever has such a table has imported it already.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

from ._errors import InvalidArgument


def is_of(library: str, data: Any, *classes: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, own) for own in classes))


def is_polars(data: Any) -> bool:
    return is_of("polars", data, "DataFrame", "LazyFrame")


def as_pandas(data: Any) -> Any:
    """Anything but a Polars frame stays as it is. Polars' own conversion would need PyArrow."""
    if not is_polars(data):
        return data
    columns: dict[str, Any] = {}
    for column in data.lazy().collect():
        columns[column.name] = values = column.to_numpy()
        if zone := getattr(column.dtype, "time_zone", None):
            columns[column.name] = pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(zone)
    return pd.DataFrame(columns)


def as_polars(table: pd.DataFrame, types: dict[str, Any]) -> Any:
    """A column gets its type in `types`, if it has one there."""
    polars = sys.modules["polars"]
    columns = []
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            own = polars.Series(name, column.dt.tz_convert(None).to_numpy("datetime64[us]"))
            own = own.dt.replace_time_zone("UTC").dt.convert_time_zone(str(column.dtype.tz))
        elif isinstance(column.dtype, np.dtype) and column.dtype != object:
            values = column.to_numpy("datetime64[us]" if column.dtype.kind == "M" else None)
            own = polars.Series(name, values, nan_to_null=True)
        else:
            own = polars.Series(name, column.astype(object).where(column.notna(), None).to_list())
        columns.append(own.cast(types[str(name)]) if name in types else own)
    return polars.DataFrame(columns)


def shapes_of(table: Any, geographic: bool) -> tuple[Any, bool]:
    """A GeoDataFrame's geometry, and whether it is now in degrees.

    It stays in its own plane if it has no place on the Earth, or the model's nodes have none.
    """
    if not geographic or table.crs is None or table.crs.is_engineering:
        return table.geometry, False
    return table.geometry.to_crs(4326), True


def with_positions(table: Any, geographic: bool = True) -> Any:
    """A plain DataFrame, with a GeoDataFrame's points as columns unless it has such already."""
    table = as_pandas(table)
    if is_of("geopandas", table, "GeoSeries"):
        table = table.to_frame("geometry").set_geometry("geometry")
    if not is_of("geopandas", table, "GeoDataFrame"):
        return table
    plain = pd.DataFrame(table.drop(columns=table.geometry.name))
    names = {str(own).lower() for own in plain.columns}
    if names & {"lat", "latitude"} or {"x", "y"} <= names:
        return plain
    points, in_degrees = shapes_of(table, geographic)
    if kinds := set(points.geom_type.dropna()) - {"Point"}:
        raise InvalidArgument(
            f"a position must be a point, not a {min(kinds)}; take representative_point()"
        )
    plain["lon" if in_degrees else "x"] = points.x.to_numpy()
    plain["lat" if in_degrees else "y"] = points.y.to_numpy()
    if points.has_z.any() and "elevation" not in names:
        plain["elevation"] = points.z.to_numpy()
    return plain
