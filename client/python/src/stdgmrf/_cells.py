"""A table of readings as a list of cells, whatever its form."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import InvalidArgument
from ._times import Integers

Floats = NDArray[np.float64]

ID_NAMES = ("node", "sensor", "sensor_id", "station", "station_id", "site", "id")
POSITION_NAMES = ("lat", "latitude", "lon", "lng", "longitude", "x", "y", "elevation")


@dataclass(frozen=True)
class Layout:
    """The columns of a long table, where their names do not say."""

    time: Hashable | None = None
    node: Hashable | None = None
    value: Hashable | list[Hashable] | None = None
    span: Hashable | None = None


class Form(Protocol):
    """How a table holds its cells. Answers come back in it, so it can be pickled."""

    def cells(self) -> "Cells": ...

    def refill(self, values: NDArray[Any]) -> Any:
        """The table, with these in its cells."""

    def blank(self, times: pd.DatetimeIndex | None, ids: list[str] | None) -> "Form":
        """An empty table at other times, or for other sensors."""

    def extended(self, times: pd.DatetimeIndex) -> "Form":
        """The table, and then empty rows at these times."""

    def samples(self, values: NDArray[Any]) -> Any:
        """A copy for each row of `values`, numbered as `sample`."""

    def frame(self, table: pd.DataFrame) -> Any:
        """Any other table, in the library that this one came from."""


@dataclass(frozen=True)
class Cells:
    """Each array has an entry for every cell of the input, with a reading or without."""

    form: Form
    times: pd.DatetimeIndex
    nodes: Integers  # Positions in `node_ids`.
    quantities: Integers  # Positions in `quantity_names`.
    values: Floats  # NaN where there is no reading.
    relations: NDArray[np.uint8]
    node_ids: list[str]
    quantity_names: list[str]  # A single one may be empty.
    # Whatever the input says of the nodes' positions, by id.
    positions: pd.DataFrame | None = None
    # How many steps each total covers, or zero where it does not say.
    spans: Integers | None = None

    @property
    def asked_quantity(self) -> str:
        """How a question names its quantities."""
        return "all" if len(self.quantity_names) > 1 else self.quantity_names[0]


def named(labels: Iterable[Hashable], names: Sequence[str]) -> Hashable | None:
    """The label that is the earliest of these names, in any case."""
    found = {str(label).lower(): label for label in labels}
    return next((found[name] for name in names if name in found), None)


def id_text(label: object) -> str:
    # NetCDF's character arrays come as bytes, padded to one length.
    if isinstance(label, bytes):
        return label.decode(errors="replace").rstrip(" \0")
    # A column of whole numbers turns into floats at the slightest cause.
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def encode_ids(labels: pd.Index) -> tuple[Integers, list[str]]:
    codes, unique = labels.factorize()
    if (codes < 0).any():
        raise InvalidArgument("a sensor's id is missing; drop those rows")
    merged, ids = pd.Index([id_text(own) for own in unique], dtype=object).factorize()
    return merged[codes].astype(np.int64), list(ids)
