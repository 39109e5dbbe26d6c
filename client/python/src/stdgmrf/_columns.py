"""Packs readings into the API's columns, and unpacks its estimates into a DataFrame."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._cells import Cells
from ._errors import FailedPrecondition
from ._times import Integers, from_micros, to_micros
from .v1 import model_pb2, query_pb2, service_pb2

_ALWAYS = ("mean", "sd", "median", "lower", "upper", "observed")
_IF_ANY = ("exceedance", "x", "y", "first_screened")
_FAULTS = {
    number: name.removeprefix("FAULT_").lower() if number else ""
    for name, number in query_pb2.Fault.items()
}
_IN_DEGREES = {"x": "lon", "y": "lat"}
_PROBLEMS = {
    number: name.removeprefix("KIND_").lower() if number else ""
    for name, number in query_pb2.HealthProblem.Kind.items()
}
_RELATIONS = {0: "", model_pb2.RELATION_BELOW: "<", model_pb2.RELATION_ABOVE: ">"}


def too_old() -> FailedPrecondition:
    return FailedPrecondition("this server is too old for the Python package; upgrade it")


def _text_column(texts: list[str], codes: Integers) -> model_pb2.TextColumn:
    return model_pb2.TextColumn(values=texts, indices=codes.astype("<u4").tobytes())


def pack(cells: Cells, chosen: Integers) -> service_pb2.ObservationColumns:
    return service_pb2.ObservationColumns(
        sensor=_text_column(cells.node_ids, cells.nodes[chosen]),
        time=to_micros(cells.times[chosen]).astype("<i8").tobytes(),
        value=cells.values[chosen].astype("<f8").tobytes(),
        quantity=_text_column(cells.quantity_names, cells.quantities[chosen]),
        relation=cells.relations[chosen].tobytes(),
        span_steps=None if cells.spans is None else cells.spans[chosen].astype("<i4").tobytes(),
    )


class _Parts:
    """The columns of an answer's messages, joined."""

    def __init__(self, parts: Iterable[Any], rows: str) -> None:
        self._parts = []
        for part in parts:
            if getattr(part, rows):
                raise too_old()
            self._parts.append((part.columns, len(part.columns.time) // 8))

    def numbers(self, name: str, dtype: str, absent: float = 0) -> NDArray[Any]:
        pieces = [np.empty(0, dtype)]
        for columns, count in self._parts:
            data = getattr(columns, name)
            pieces.append(np.frombuffer(data, dtype) if data else np.full(count, absent, dtype))
        return np.concatenate(pieces)

    def chances(self) -> dict[str, NDArray[Any]]:
        """Of exceeding each threshold, by its label."""
        labels = {own for columns, _ in self._parts for own in columns.threshold_exceedances}
        return {
            label: np.concatenate([
                np.frombuffer(data, "<f8") if (data := columns.threshold_exceedances.get(label))
                else np.full(count, np.nan)
                for columns, count in self._parts
            ])
            for label in sorted(labels)
        }

    def texts(self, name: str) -> Any:
        known: dict[str, int] = {}
        pieces = [np.empty(0, np.int64)]
        for columns, count in self._parts:
            column = getattr(columns, name)
            codes = np.array([known.setdefault(own, len(known)) for own in column.values or [""]])
            data = column.indices
            pieces.append(codes[np.frombuffer(data, "<u4") if data else np.zeros(count, int)])
        return pd.Categorical.from_codes(np.concatenate(pieces), pd.Index(list(known)))

    def words(self, name: str, words: dict[int, str]) -> Any:
        # A newer server may have more of them.
        numbers, codes = np.unique(self.numbers(name, "u1"), return_inverse=True)
        found = [words.get(own, f"{name}_{own}") for own in numbers]
        return pd.Categorical.from_codes(codes, pd.Index(found))


def unpack(parts: Iterable[Any], model: model_pb2.Model) -> pd.DataFrame:
    """A row for each estimate. The columns after `fault` are there only if some row has them."""
    joined = _Parts(parts, "estimates")
    table: dict[str, Any] = {
        "time": from_micros(joined.numbers("time", "<i8"), model.time_zone or "UTC"),
        "node": joined.texts("sensor"),
        **{name: joined.numbers(name, "<f8", np.nan) for name in _ALWAYS},
        "fault": joined.words("fault", _FAULTS),
    }
    texts = {name: joined.texts(name) for name in ("quantity", "reason")}
    for name, column in {**texts, "relation": joined.words("relation", _RELATIONS)}.items():
        if any(column.categories):
            table[name] = column
    for name in _IF_ANY:
        if not np.isnan(numbers := joined.numbers(name, "<f8", np.nan)).all():
            table[name] = numbers
    if "first_screened" in table:
        table["screened_count"] = joined.numbers("screened_count", "<i4")
    for name in ("correction", "problem"):
        if any((kinds := joined.words(name, _PROBLEMS)).categories):
            table[name] = kinds
    table |= {f"above_{label}": own for label, own in joined.chances().items()}
    return pd.DataFrame(table).rename(columns=_IN_DEGREES if model.status.geographic else {})


def unpack_samples(parts: Iterable[Any], model: model_pb2.Model) -> pd.DataFrame:
    joined = _Parts(parts, "values")
    table = {
        "sample": joined.numbers("sample", "<i4"),
        "time": from_micros(joined.numbers("time", "<i8"), model.time_zone or "UTC"),
        "node": joined.texts("sensor"),
        "value": joined.numbers("value", "<f8"),
    }
    if any((quantities := joined.texts("quantity")).categories):
        table["quantity"] = quantities
    return pd.DataFrame(table)
