"""Client's methods that ask for estimates."""

import itertools
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import _columns, _tables
from ._connection import Connection, Ids, id_list
from ._errors import InvalidArgument, in_python_terms
from ._network import Table, areas_for, sites_for
from ._progress import with_progress
from ._times import Length, Time, months_or_duration, time_range, zone_name
from ._xarray import grid_dataset
from .v1 import model_pb2, query_pb2

_STATISTICS = ("mean", "sum", "min", "max", "exceedances")


def _length(name: str, length: Length | None) -> dict[str, Any]:
    months, duration = (0, None) if length is None else months_or_duration(length)
    return {name: duration, **({f"{name}_months": months} if months else {})}


def _statistic(name: str, word: str) -> dict[str, Any]:
    if name == "statistic" and (percentile := re.fullmatch(r"p(\d+(?:\.\d+)?)", word)):
        return {name: "STATISTIC_PERCENTILE", "percentile": float(percentile[1])}
    words = _STATISTICS if name == "statistic" else _STATISTICS[:-1]
    if word not in words:
        also = ", or a percentile such as p98" if name == "statistic" else ""
        raise InvalidArgument(f"{name} is {word!r}; it must be one of {', '.join(words)}{also}")
    return {name: f"STATISTIC_{word.upper()}"}


def _scope(
    described: model_pb2.Model,
    nodes: Ids,
    timezone: Any = None,
    *,
    start: Time | None = None,
    end: Time | None = None,
    during: str | None = None,
    through: str | None = None,
    horizon: int = 0,
    quantity: str = "",
    labels: Mapping[str, str] | None = None,
    places: Table = None,
) -> dict[str, Any]:
    """The fields that all questions share. Their methods take these keywords as `scope`."""
    times = time_range(zone_name(timezone) or described.time_zone, start, end, during, through)
    first, last = described.status.first_reading_time, described.status.last_reading_time
    # A year is asked about as far as it has readings.
    if during and times["first_time"].seconds <= last.seconds:
        if first.seconds <= times["last_time"].seconds:
            times["first_time"] = max(times["first_time"], first, key=lambda own: own.seconds)
            times["last_time"] = min(times["last_time"], last, key=lambda own: own.seconds)
    sites = None if places is None else sites_for(described, places)
    if sites == []:
        raise InvalidArgument("places is empty; give each a row with its position")
    return {
        "model": described.name, "sensors": id_list(nodes), "horizon_steps": horizon,
        "quantity": quantity, "labels": labels, "places": sites, **times,
    }


def _areas(described: model_pb2.Model, areas: Table, weight: str) -> dict[str, Any]:
    return {"areas": None if areas is None else areas_for(described, areas), "weight": weight}


def _warn(parts: Sequence[Any]) -> None:
    notes = [in_python_terms(note) for part in parts for note in part.notes]
    if any(part.HasField("report") and not part.report.converged for part in parts):
        notes.append("the solver did not converge, so errors may be larger than their sd")
    for note in notes:
        warnings.warn(note, stacklevel=4)


class Questions(Connection):
    def _answer(self, method: str, model: str, request: Any, rows: str) -> list[Any]:
        """All its parts. Their `rows` come in order of time, or of sample."""
        first, last = request.first_time.ToMicroseconds(), request.last_time.ToMicroseconds()

        def share(part: Any) -> float:
            if rows == "values":
                samples = np.frombuffer(part.columns.sample, "<i4")
                return float(samples.max(initial=0) / request.count)
            if rows == "estimates":
                time = np.frombuffer(part.columns.time, "<i8").max(initial=first)
            else:
                time = max(
                    (own.end_time.ToMicroseconds() for own in getattr(part, rows)), default=0
                )
            return float((time - first) / (last - first)) if first and last > first else 0

        parts: list[Any] = self._servers.read(
            method, model, request,
            lambda messages: list(with_progress(messages, "Solving", self._progress, share)),
        )
        _warn(parts)
        return parts

    def query(
        self,
        model: str,
        nodes: Ids = None,
        *,
        level: float = 0.9,
        limit: float | None = None,
        with_noise: bool = False,
        stale: bool = False,
        **scope: Any,
    ) -> pd.DataFrame:
        """A row for each step and node, by default of the whole window.

        `limit` adds the chance of exceeding it. `with_noise` describes what the sensor would read,
        rather than the true value. `stale` does not wait for the latest writes.

        Like the other questions, it takes as its scope: `start` and `end`, or a year, a month or a
        day as `during` or `through`; `horizon`; `quantity`, which may be "all"; `labels`; and
        `places`, a table like one of nodes.
        """
        described = self.describe(model)
        request = query_pb2.QueryPosteriorRequest(
            **_scope(described, nodes, **scope),
            level=level, limit=limit, with_noise=with_noise, allow_stale=stale, in_columns=True,
        )
        return _columns.unpack(
            self._answer("QueryPosterior", model, request, "estimates"), described
        )

    def forecast(self, model: str, steps: int, nodes: Ids = None, **options: Any) -> pd.DataFrame:
        """As query, for this many steps after the last reading."""
        if steps < 1:
            raise InvalidArgument(f"steps is {steps}; it must be at least 1")
        return self.query(model, nodes, horizon=steps, **options)

    def places(self, model: str, places: Table, **options: Any) -> pd.DataFrame:
        """As query, where there is no sensor. The table is like one of nodes."""
        return self.query(model, places=places, **options)

    def grid(
        self,
        model: str,
        columns: int,
        rows: int,
        *,
        bounds: Sequence[float] | None = None,
        level: float = 0.9,
        limit: float | None = None,
        with_noise: bool = False,
        **scope: Any,
    ) -> Any:
        """A map of the last step, or of each in the scope, as an xarray Dataset that follows CF.

        `bounds` are (west, south, east, north), as GeoPandas gives them. By default they are the
        nodes'. Times are in UTC.
        """
        described = self.describe(model)
        names = [own.name for own in described.quantities]
        if (quantity := scope.get("quantity") or names[0]) not in names:
            raise InvalidArgument(f"a grid has one quantity, which must be among {names}")
        request = query_pb2.QueryPosteriorRequest(
            **_scope(described, None, **scope),
            grid=query_pb2.Grid(columns=columns, rows=rows),
            level=level, limit=limit, with_noise=with_noise, in_columns=True,
        )
        if bounds is not None:
            low, high = request.grid.south_west, request.grid.north_east
            low.x, low.y, high.x, high.y = bounds
        parts = self._answer("QueryPosterior", model, request, "estimates")
        unit = described.quantities[names.index(quantity)].unit
        about = {"title": f"Estimates of {quantity}", "source": "stdgmrf", "interval_level": level}
        return grid_dataset(_columns.unpack(parts, described), columns, unit, about)

    def averages(
        self,
        model: str,
        nodes: Ids = None,
        *,
        period: Length | None = None,
        per_node: bool = False,
        aligned: bool = False,
        areas: Table = None,
        weight: str = "",
        level: float = 0.9,
        limit: float | None = None,
        timezone: Any = None,
        **scope: Any,
    ) -> pd.DataFrame:
        """Over the nodes and the range, or for each node or period, with joint error bars.

        Periods count from `start`, unless they are `aligned` to the calendar. `areas` is a
        GeoDataFrame of polygons. `weight` names the column or the label, such as a population, by
        which the nodes, places or areas are joined into one.
        """
        described = self.describe(model)
        request = query_pb2.QueryAveragesRequest(
            **_scope(described, nodes, timezone, **scope), **_areas(described, areas, weight),
            **_length("period", period), per_sensor=per_node, level=level, limit=limit,
            time_zone=zone_name(timezone), aligned=aligned or bool(scope.get("during")),
        )
        parts = self._answer("QueryAverages", model, request, "averages")
        described.time_zone = request.time_zone or described.time_zone
        return _tables.averages_table([own for part in parts for own in part.averages], described)

    def report(
        self,
        model: str,
        nodes: Ids = None,
        *,
        statistic: str = "mean",
        limit: float | None = None,
        over: Length | None = None,
        period: Length | None = None,
        rolling: Length | None = None,
        daily: str | None = None,
        capture: float = 0.75,
        areas: Table = None,
        weight: str = "",
        level: float = 0.9,
        timezone: Any = None,
        **scope: Any,
    ) -> pd.DataFrame:
        """Figures such as days over a limit, with the gaps filled and from the readings alone.

        It smooths the steps over `rolling`, takes their mean in each `period` or each day's `daily`
        statistic, and gives the `statistic` of those for each `over`. That is "mean", "sum", "min",
        "max", "exceedances", or a percentile such as "p98".
        """
        if "rolling_months" in _length("rolling", rolling):
            raise InvalidArgument("rolling cannot be in months; give it in days")
        described = self.describe(model)
        request = query_pb2.QueryReportRequest(
            **_scope(described, nodes, timezone, **scope), **_areas(described, areas, weight),
            **_statistic("statistic", statistic), **(_statistic("daily", daily) if daily else {}),
            **_length("over", over), **_length("period", period), **_length("rolling", rolling),
            limit=limit, capture=capture, level=level, time_zone=zone_name(timezone),
        )
        parts = self._answer("QueryReport", model, request, "figures")
        described.time_zone = request.time_zone or described.time_zone
        return _tables.report_table([own for part in parts for own in part.figures], described)

    def sample(
        self,
        model: str,
        count: int = 10,
        nodes: Ids = None,
        *,
        seed: int = 0,
        areas: Table = None,
        weight: str = "",
        **scope: Any,
    ) -> pd.DataFrame:
        """Joint draws of the true values, with a row for each draw, step and node."""
        if count < 1:
            raise InvalidArgument(f"count is {count}; it must be at least 1")
        described = self.describe(model)
        request = query_pb2.SamplePosteriorRequest(
            **_scope(described, nodes, **scope), **_areas(described, areas, weight),
            count=count, seed=seed, in_columns=True,
        )
        parts = self._answer("SamplePosterior", model, request, "values")
        return _columns.unpack_samples(parts, described)

    def watch(
        self,
        model: str,
        nodes: Ids = None,
        *,
        steps: int = 1,
        horizon: int = 0,
        count: int | None = None,
        quantity: str = "",
        labels: Mapping[str, str] | None = None,
        level: float = 0.9,
        limit: float | None = None,
        with_noise: bool = False,
    ) -> Iterator[pd.DataFrame]:
        """Yields the latest steps now, and after each change. It outlasts a server's restart.

        Each of the model's thresholds adds a column, such as `above_high`.
        """
        described = self.describe(model)
        request = query_pb2.WatchPosteriorRequest(
            model=described.name, sensors=id_list(nodes), labels=labels, quantity=quantity,
            steps=steps, horizon_steps=horizon, level=level, limit=limit, with_noise=with_noise,
            in_columns=True, with_thresholds=True,
        )
        parts = []
        updates = itertools.count(1)
        for message in self._servers.follow("WatchPosterior", model, request):
            if message is not None:
                parts.append(message.part)
                if not message.last:
                    continue
                _warn(parts)
                yield _columns.unpack(parts, described)
                if next(updates) == count:
                    return
            parts = []
