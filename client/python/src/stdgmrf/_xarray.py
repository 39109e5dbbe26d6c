"""Readings as an xarray object, and a grid of estimates as one."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._cells import POSITION_NAMES, Cells, Layout, encode_ids
from ._errors import InvalidArgument
from ._times import find_times

_ONLY = "value"  # A DataArray's name as a variable.


@dataclass(frozen=True)
class Labelled:
    """Each of `names` is a quantity, over the dimensions `time` and `node`."""

    dataset: Any
    names: list[Hashable]
    time: Hashable
    node: Hashable
    times: pd.DatetimeIndex
    is_array: bool
    array_name: Hashable

    def _arrays(self) -> list[Any]:
        return [self.dataset[own].transpose(self.time, self.node) for own in self.names]

    def cells(self) -> Cells:
        dataset, node = self.dataset, self.node
        nodes, node_ids = encode_ids(dataset.get_index(node))
        values = np.stack([own.to_numpy().astype(float) for own in self._arrays()])
        places = {
            own: dataset[own].to_numpy()
            for own in dataset.variables
            if str(own).lower() in POSITION_NAMES and dataset[own].dims == (node,) and own != node
        }
        quantities, steps, columns = np.indices(values.shape).reshape(3, -1)
        return Cells(
            self, self.times[steps], nodes[columns], quantities, values.ravel(),
            np.zeros(values.size, np.uint8), node_ids,
            list(map(str, self.names)) if len(self.names) > 1 else [""],
            pd.DataFrame(places, index=np.array(node_ids)[nodes]) if places else None,
        )

    def _restored(self, filled: dict[Hashable, Any]) -> Any:
        if self.is_array:
            return filled[_ONLY].rename(self.array_name)
        return self.dataset.assign(filled)

    def samples(self, values: NDArray[Any]) -> Any:
        parts = values.reshape(len(values), len(self.names), len(self.times), -1).swapaxes(0, 1)
        return self._restored({
            name: own.expand_dims(sample=np.arange(len(values))).copy(data=part)
            .transpose("sample", *self.dataset[name].dims).drop_encoding()
            for name, own, part in zip(self.names, self._arrays(), parts)
        })

    def refill(self, values: NDArray[Any]) -> Any:
        parts = values.reshape(len(self.names), len(self.times), -1)
        return self._restored({
            name: own.copy(data=part).transpose(*self.dataset[name].dims).drop_encoding()
            for name, own, part in zip(self.names, self._arrays(), parts)
        })

    def frame(self, table: pd.DataFrame) -> Any:
        return table

    def _at(self, times: pd.DatetimeIndex) -> "Labelled":
        timed = self.dataset.assign_coords({self.time: self.times.rename(self.time)})
        return replace(
            self, dataset=timed.reindex({self.time: times.rename(self.time)}), times=times
        )

    def blank(self, times: pd.DatetimeIndex | None, ids: list[str] | None) -> "Labelled":
        form = replace(self, dataset=self.dataset[self.names].where(False))
        form = form if times is None else form._at(times)
        if ids is None:
            return form
        described = [own for own in form.dataset.coords if self.node in form.dataset[own].dims]
        copies = form.dataset.drop_vars(described).isel({self.node: [0] * len(ids)})
        return replace(form, dataset=copies.assign_coords({self.node: ids}))

    def extended(self, times: pd.DatetimeIndex) -> "Labelled":
        return self._at(pd.DatetimeIndex(self.times.append(times)))


def xarray_form(data: Any, layout: Layout) -> Labelled:
    if layout.span is not None:
        raise InvalidArgument("span= is for a long DataFrame; convert it with to_dataframe")
    is_array = not hasattr(data, "data_vars")
    dataset = data.to_dataset(name=_ONLY) if is_array else data
    time, times = find_times({own: dataset.get_index(own) for own in dataset.dims}, layout.time)
    # CF's bounds of the times have two dimensions too.
    bounds = {
        own.attrs.get("bounds", own.encoding.get("bounds")) for own in dataset.coords.values()
    }
    names = [
        name
        for name, own in dataset.items()
        if own.ndim == 2 and time in own.dims and own.dtype.kind in "biuf"
        and name not in bounds | {f"{time}_bnds", f"{time}_bounds"}
    ]
    if layout.value is not None:
        wanted = layout.value if isinstance(layout.value, list) else [layout.value]
        names = [own for own in dataset if own in wanted]
    others = set(dataset[names].dims) - {time}
    if len(others) != 1 or any(dataset[own].ndim != 2 for own in names):
        raise InvalidArgument("the readings must have two dimensions: the time and the sensor")
    name = data.name if is_array else None
    return Labelled(dataset, names, time, others.pop(), times, is_array, name)


_MEANINGS = {
    "mean": "estimate with the least squared error",
    "sd": "standard deviation of the estimate",
    "median": "estimate with the least absolute error",
    "lower": "lower end of the central interval",
    "upper": "upper end of the central interval",
    "exceedance": "probability of exceeding the limit",
}
_AXES = {
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "y": {"standard_name": "projection_y_coordinate", "axis": "Y"},
    "x": {"standard_name": "projection_x_coordinate", "axis": "X"},
}


def grid_dataset(rows: pd.DataFrame, columns: int, unit: str, attributes: dict[str, Any]) -> Any:
    """`rows` run through each step's places from the south-west, a line of `columns` at a time."""
    import xarray

    north, east = ("lat", "lon") if "lat" in rows else ("y", "x")
    times = pd.DatetimeIndex(rows["time"].unique()).tz_convert(None).as_unit("ns")

    def shaped(name: str) -> NDArray[Any]:
        return rows[name].to_numpy().reshape(len(times), -1, columns)

    dataset = xarray.Dataset(
        coords={
            "time": ("time", times, {"standard_name": "time", "axis": "T"}),
            north: (north, shaped(north)[0, :, 0], _AXES[north]),
            east: (east, shaped(east)[0, 0], _AXES[east]),
        },
        attrs={"Conventions": "CF-1.8", **attributes},
    )
    for name in rows.columns.intersection(list(_MEANINGS)):
        own_unit = "1" if name == "exceedance" else unit
        described = {"long_name": _MEANINGS[name], **({"units": own_unit} if own_unit else {})}
        dataset[name] = (("time", north, east), shaped(name), described)
        if north == "lat":
            dataset[name].attrs["grid_mapping"] = "crs"
    if north == "lat":
        wgs84 = {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}
        dataset.coords["crs"] = (
            (),
            np.int32(0),
            {"grid_mapping_name": "latitude_longitude", **wgs84},
        )
    # CF allows a coordinate no missing values.
    for name in (north, east):
        dataset[name].encoding["_FillValue"] = None
    return dataset
