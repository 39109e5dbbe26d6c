"""Wide and long DataFrames, and what is read as one."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._cells import ID_NAMES, POSITION_NAMES, Cells, Floats, Layout, encode_ids, named
from ._errors import InvalidArgument
from ._frames import as_pandas, as_polars, is_polars, with_positions
from ._times import Integers, find_times
from .v1 import model_pb2

Self = TypeVar("Self", bound="_FrameForm")


def _numbers(table: pd.DataFrame) -> tuple[Floats, NDArray[np.uint8]]:
    """Row by row. Text such as "<0.5" is a limit."""
    values = np.empty(table.shape)
    relations = np.zeros(table.shape, np.uint8)
    for position, (label, column) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(column):
            texts: Any = column.astype("string").fillna("").str.strip().astype(object)
            relations[texts.str.startswith("<"), position] = model_pb2.RELATION_BELOW
            relations[texts.str.startswith(">"), position] = model_pb2.RELATION_ABOVE
            column = pd.to_numeric(texts.str.replace("^[<>]=? *", "", regex=True), errors="coerce")
            if (bad := column.isna() & (texts != "")).any():
                raise InvalidArgument(
                    f"column {label!r} holds {texts[bad].iloc[0][:80]!r}, which is no number. Drop "
                    "the column or make that NaN; in a long table, name the ids' column with node="
                )
        values[:, position] = column.to_numpy(dtype=float, na_value=np.nan)
    return values.ravel(), relations.ravel()


def _levels(frame: pd.DataFrame) -> dict[Hashable, pd.Index]:
    """By name. Those without one go by their number."""
    return {
        ("level", number) if name is None else name: frame.index.get_level_values(number)
        for number, name in enumerate(frame.index.names)
    }


def _fields(frame: pd.DataFrame) -> dict[Hashable, pd.Index]:
    return _levels(frame) | {label: pd.Index(column) for label, column in frame.items()}


def _with_fields(frame: pd.DataFrame, fields: dict[Hashable, pd.Index]) -> pd.DataFrame:
    """With these in place of some columns, or levels of the index."""
    frame = frame.copy()
    levels = _levels(frame)
    for label, values in fields.items():
        if label in frame.columns:
            frame[label] = values.array
        else:
            levels[label] = values.rename(levels[label].name)
    index = list(levels.values())
    return frame.set_axis(index[0] if len(index) == 1 else pd.MultiIndex.from_arrays(index))


def _spans(frame: pd.DataFrame, label: Hashable, values_per_row: int) -> Integers:
    """Each row's span is about its first value."""
    if label not in frame:
        raise InvalidArgument(f"span= must name one of {list(frame.columns)}")
    given = frame[label].dropna()
    if not pd.api.types.is_numeric_dtype(given) or ((given % 1 != 0) | (given < 1)).any():
        raise InvalidArgument(f"column {label!r} must hold whole numbers of steps, from 1 up")
    spans = np.zeros((len(frame), values_per_row), np.int64)
    spans[:, 0] = frame[label].fillna(0).clip(upper=1e9)
    return spans.ravel()


@dataclass(frozen=True)
class _FrameForm:
    table: pd.DataFrame
    chosen: NDArray[np.bool_]  # The columns of readings.
    time: Hashable
    times: pd.DatetimeIndex  # Of each row.
    is_series: bool
    series_name: Any
    polars_types: dict[str, Any] | None  # Of the other columns, if it came from Polars.

    def _field(self, label: Hashable) -> pd.Index:
        return (_fields(self.table[[label]]) if label in self.table else _levels(self.table))[label]

    def _filled(self, values: NDArray[Any]) -> pd.DataFrame:
        table, places = self.table, np.flatnonzero(self.chosen)
        filled = pd.DataFrame(values.reshape(len(table), -1), table.index, table.columns[places])
        if self.chosen.all():
            return filled
        whole = table.copy()
        for number, place in enumerate(places):
            whole.isetitem(int(place), filled.iloc[:, number].to_numpy())
        return whole.copy()  # In one block again.

    def _restored(self, table: pd.DataFrame) -> Any:
        if self.polars_types is not None:
            return as_polars(table, self.polars_types)
        return table.iloc[:, 0].rename(self.series_name) if self.is_series else table

    def refill(self, values: NDArray[Any]) -> Any:
        return self._restored(self._filled(values))

    def samples(self, values: NDArray[Any]) -> Any:
        tables = pd.concat(dict(enumerate(map(self._filled, values))), names=["sample"])
        return self._restored(tables if self.polars_types is None else tables.reset_index(0))

    def frame(self, table: pd.DataFrame) -> Any:
        if self.polars_types is None:
            return table
        return as_polars(table.reset_index() if table.index.names[0] else table, {})

    def _keys(self) -> list[Hashable]:
        return [self.time]

    def _emptied(self: Self, rows: Integers, times: pd.DatetimeIndex | None) -> Self:
        """Copies of some rows, without their readings, and perhaps at other times."""
        table = self.table.iloc[rows]
        if all(own in table.columns for own in self._keys()):
            table = table.reset_index(drop=True)
        form = replace(self, table=table, times=self.times[rows])
        form = replace(form, table=form._filled(np.full((len(rows), self.chosen.sum()), np.nan)))
        return form if times is None else form._at(times)

    def _at(self: Self, times: pd.DatetimeIndex) -> Self:
        """Periods stay periods, whereas times that were text become times."""
        given: Any = self._field(self.time)
        labels: Any = times.to_period(given.freqstr) if isinstance(given, pd.PeriodIndex) else times
        types = self.polars_types and {
            name: own
            for name, own in self.polars_types.items()
            if name != self.time or own.is_temporal()
        }
        table = _with_fields(self.table, {self.time: labels})
        return replace(self, table=table, times=times, polars_types=types)

    def _followed_by(self: Self, later: Self) -> Self:
        numbered = all(own in self.table.columns for own in self._keys())
        table = pd.concat([self._at(self.times).table, later.table], ignore_index=numbered)
        return replace(later, table=table, times=pd.DatetimeIndex(self.times.append(later.times)))


@dataclass(frozen=True)
class Wide(_FrameForm):
    """A row for each time, and a column for each sensor or each (quantity, sensor)."""

    def cells(self) -> Cells:
        labels = self.table.columns[self.chosen]
        if labels.nlevels > 2 or labels.has_duplicates:
            raise InvalidArgument("each column must be one sensor, or one (quantity, sensor), once")
        nodes, node_ids = encode_ids(labels.get_level_values(-1))
        quantities, names = (
            encode_ids(labels.get_level_values(0)) if labels.nlevels == 2 else (0 * nodes, [""])
        )
        values, relations = _numbers(self.table.loc[:, self.chosen])
        rows = len(self.table)
        return Cells(
            self, self.times.repeat(len(labels)), np.tile(nodes, rows), np.tile(quantities, rows),
            values, relations, node_ids, names,
        )

    def blank(self, times: pd.DatetimeIndex | None, ids: list[str] | None) -> "Wide":
        rows = np.arange(len(self.table)) if times is None else np.zeros(len(times), np.int64)
        form = self._emptied(rows, times)
        if ids is None:
            return form
        labels: pd.Index = pd.Index(ids)
        if self.table.columns.nlevels == 2:
            labels = pd.MultiIndex.from_product([self.table.columns[self.chosen].unique(0), ids])
        kept = form.table.loc[:, ~self.chosen]
        table = pd.DataFrame(np.nan, kept.index, labels)
        table = table if self.chosen.all() else pd.concat([kept, table], axis=1)
        chosen = np.arange(table.shape[1]) >= kept.shape[1]
        return replace(form, table=table, chosen=chosen, is_series=False)

    def extended(self, times: pd.DatetimeIndex) -> "Wide":
        return self._followed_by(self.blank(times, None))


@dataclass(frozen=True)
class Long(_FrameForm):
    """A row for each time and sensor, and a column for each quantity."""

    node: Hashable
    span: Hashable

    def _keys(self) -> list[Hashable]:
        return [self.time, self.node]

    def cells(self) -> Cells:
        labels = list(self.table.columns[self.chosen])
        count = len(labels)
        nodes, node_ids = encode_ids(self._field(self.node))
        values, relations = _numbers(self.table.loc[:, self.chosen])
        others = with_positions(self.table.loc[:, ~self.chosen])
        places = [own for own in others if str(own).lower() in POSITION_NAMES]
        positions = others[places].groupby(np.array(node_ids)[nodes], sort=False).first()
        return Cells(
            self, self.times.repeat(count), nodes.repeat(count),
            np.tile(np.arange(count), len(self.table)), values, relations, node_ids,
            list(map(str, labels)) if count > 1 else [""], positions if places else None,
            None if self.span is None else _spans(self.table, self.span, count),
        )

    def blank(self, times: pd.DatetimeIndex | None, ids: list[str] | None) -> "Long":
        # No other column is known at another time or place.
        kept = self.chosen | self.table.columns.isin(self._keys())
        bare = replace(self, table=self.table.loc[:, kept], chosen=self.chosen[kept], span=None)
        labels = self._field(self.node).unique() if ids is None else pd.Index(ids)
        if times is None:
            _, firsts = np.unique(self.times.to_numpy("datetime64[us]"), return_index=True)
            form = bare._emptied(firsts.repeat(len(labels)), None)
        else:
            form = bare._emptied(np.zeros(len(times) * len(labels), int), times.repeat(len(labels)))
        nodes = labels[np.arange(len(form.table)) % len(labels)]
        types = form.polars_types and {
            name: own for name, own in form.polars_types.items() if ids is None or name != self.node
        }
        return replace(form, table=_with_fields(form.table, {self.node: nodes}), polars_types=types)

    def extended(self, times: pd.DatetimeIndex) -> "Long":
        joined = self._followed_by(self.blank(times, None))
        return replace(joined, chosen=self.chosen, span=self.span)


def _find_ids(frame: pd.DataFrame, fields: dict[Hashable, pd.Index], time: Hashable) -> Hashable:
    """None for a wide table."""
    if (label := named(fields, ID_NAMES)) is not None:
        return label
    levels = list(fields)[: frame.index.nlevels]
    return levels[1 - levels.index(time)] if len(levels) == 2 and time in levels else None


def _value_labels(frame: pd.DataFrame, layout: Layout, taken: list[Hashable]) -> list[Hashable]:
    if layout.value is not None:
        return layout.value if isinstance(layout.value, list) else [layout.value]
    if (label := named(frame.columns, ["value"])) is not None:
        return [label]
    rest = [own for own in frame if own not in taken and str(own).lower() not in POSITION_NAMES]
    numeric = [own for own in rest if pd.api.types.is_numeric_dtype(frame[own])] or rest
    if len(numeric) != 1:
        raise InvalidArgument(f"say which of {rest} hold readings, with value=; it may be a list")
    return numeric


def frame_form(data: Any, layout: Layout) -> Wide | Long:
    """Of a Series, or a DataFrame of pandas or Polars."""
    is_series = isinstance(data, pd.Series)
    frame = data.to_frame() if is_series else as_pandas(data)
    if frame.empty:
        raise InvalidArgument("the table is empty")
    fields = _fields(frame)
    time, times = find_times(fields, layout.time)
    node = _find_ids(frame, fields, time) if layout.node is None else layout.node
    wide = node is None and layout.value is None and layout.span is None
    labels = [] if wide else _value_labels(frame, layout, [time, node, layout.span])
    if not wide and (node not in fields or not set(labels) <= set(frame.columns)):
        raise InvalidArgument(f"node= and value= must each name one of {list(frame.columns)}")
    chosen = np.array([own != time if wide else own in labels for own in frame.columns], bool)
    name = data.name if is_series else None
    types = None
    if is_polars(data):
        schema = data.lazy().collect_schema()
        types = {own: schema[own] for own in frame.columns[~chosen]}
    if wide:
        return Wide(frame, chosen, time, times, is_series, name, types)
    return Long(frame, chosen, time, times, is_series, name, types, node, layout.span)
