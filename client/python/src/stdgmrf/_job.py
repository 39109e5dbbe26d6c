"""A table's readings in a model on a private server, for as long as one question takes."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ._cells import Cells, Form, Layout
from ._client import Client
from ._errors import InvalidArgument
from ._forms import read_cells
from ._network import Nodes, Table, respell_ids
from ._private_server import private_server
from ._result import Result
from ._settings import Quantities, new_model, states_kinds
from ._steps import plan_steps, settled, step_count, times_after
from ._times import Length, from_micros, to_micros
from .v1 import model_pb2, service_pb2

MODEL = "table"

# By name, each like a table of readings, or one series for the whole network.
Covariates = Mapping[str, Any] | None

# A longer table is learned from its last stretch of this size, and solved a stretch at a time.
_MOST_CELLS_AT_ONCE = 4_000_000
_FEWEST_STEPS_AT_ONCE = 24
# Far emptier than this, a table has a stray time or the wrong step.
_MOST_STEPS_PER_TIME = 1000


@dataclass
class Job:
    client: Client
    model: model_pb2.Model
    cells: Cells
    covariates_end: int | None = None  # When the first of them ends, in microseconds.

    def load(self, covariates: Covariates) -> None:
        if covariates is not None and not isinstance(covariates, Mapping):
            raise InvalidArgument('covariates must have a table for each name, as {"wind": frame}')
        written = to_micros(self.cells.times)
        self.cells = settled(self.client, self.model, self.cells)
        moved = (meant := to_micros(self.cells.times)) != written
        self._moves = dict(zip(written[moved], meant[moved]))
        self.client._write(MODEL, self.cells)
        for name, table in (covariates or {}).items():
            cells = settled(self.client, self.model, read_cells(table, Layout()))
            if len(cells.quantity_names) > 1:
                raise InvalidArgument(f"covariate {name!r} holds several; give each its own name")
            self.client._write(MODEL, replace(cells, quantity_names=[""]), name)
            end = int(to_micros(cells.times).max())
            self.covariates_end = min(end, self.covariates_end or end)

    def cells_of(self, form: Form) -> Cells:
        """Of another table, in which stamps move as they did in this one."""
        cells = form.cells()
        codes, stamps = pd.factorize(to_micros(cells.times))
        meant = np.array([self._moves.get(own, own) for own in stamps], np.int64)[codes]
        return replace(cells, times=from_micros(meant, cells.times.tz))

    def following(self, horizon: int) -> pd.DatetimeIndex:
        return times_after(self.model, self.cells.times, horizon)

    def scope(self, cells: Cells) -> dict[str, Any]:
        return {
            "start": cells.times.min(),
            "end": cells.times.max(),
            "quantity": cells.asked_quantity,
        }

    def estimate(self, cells: Cells, level: float, **options: Any) -> Result:
        estimates = self.client.query(MODEL, **self.scope(cells), level=level, **options)
        quantities = self.client.describe(MODEL).quantities
        kinds = {own.name: own.kind for own in quantities} | {"": quantities[0].kind}
        amounts = [
            number
            for number, name in enumerate(cells.quantity_names)
            if kinds[name] > model_pb2.READING_KIND_LEVEL
        ]
        return Result(cells, estimates, level, amounts)

    def extended(self, horizon: int) -> Cells:
        """The table's, and those of this many further steps."""
        form = self.cells.form
        return self.cells_of(form.extended(self.following(horizon))) if horizon else self.cells

    def export(self) -> list[bytes]:
        """The parameters and the covariates, without any reading."""
        everything = [own.id for own in self.model.network.sensors]
        self.client.invalidate(MODEL, everything, delete=True)
        request = service_pb2.ExportModelRequest(name=f"models/{MODEL}")
        return [own.data for own in self.client._servers.read("ExportModel", MODEL, request, list)]


def _check_no_clashes(cells: Cells) -> None:
    present = ~np.isnan(cells.values)
    if not present.any():
        raise InvalidArgument("the table has no readings")
    keys = {"time": cells.times, "node": cells.nodes, "quantity": cells.quantities}
    rows = pd.DataFrame({**keys, "value": cells.values})[present]
    if (repeats := rows.duplicated(list(keys), keep=False)).any():
        distinct = rows[repeats].drop_duplicates()
        for own in distinct[distinct.duplicated(list(keys))].to_dict("records")[:1]:
            raise InvalidArgument(
                f"sensor {cells.node_ids[own['node']]!r} has different readings at {own['time']}; "
                "keep one, or give each quantity a column. If the clocks went back, use tz_localize"
            )


def _check_sensors(model: model_pb2.Model, cells: Cells, advice: str) -> None:
    listed = {own.id for own in model.network.sensors}
    if missing := [own for own in cells.node_ids if own not in listed]:
        raise InvalidArgument(advice.format(missing[0], min(listed, default="")))


def _size_window(model: model_pb2.Model, cells: Cells) -> None:
    """To hold the whole table, if that is not too large."""
    micros = to_micros(cells.times)
    steps = step_count(model, micros)
    if steps > _MOST_STEPS_PER_TIME * len(pd.unique(micros)):
        raise InvalidArgument(
            f"the table runs from {cells.times.min()} to {cells.times.max()}, which is {steps} "
            "steps, nearly all empty; correct a stray time, or give a longer step"
        )
    most = _MOST_CELLS_AT_ONCE // len(model.network.sensors) // len(cells.quantity_names)
    model.window_steps = model.window_steps or min(steps, max(most, _FEWEST_STEPS_AT_ONCE))


def _ends_with_readings(cells: Cells) -> bool:
    """Whether every quantity has a reading at the table's last time."""
    read = (cells.times == cells.times.max()) & ~pd.isna(cells.values)
    return len(pd.unique(cells.quantities[read])) == len(cells.quantity_names)


@contextlib.contextmanager
def new_job(
    cells: Cells,
    *,
    nodes: Nodes = None,
    edges: Table = None,
    step: Length | None = None,
    quantities: Quantities | None = None,
    covariates: Covariates = None,
    progress: bool | None = None,
    forecasts: bool = True,
    settings: Mapping[str, Any],
) -> Iterator[Job]:
    """With a new model, which is not trained yet. Without `forecasts`, none may be asked for."""
    _check_no_clashes(cells)
    if nodes is None:
        nodes = cells.node_ids if cells.positions is None else cells.positions
    rest = dict(settings)
    flags = [f"--{name}={rest.pop(name)}" for name in ("device", "threads") if name in rest]
    with private_server(progress, flags) as client:
        model = plan_steps(client, cells, step)
        model.allow_future = True
        model.retrain_interval.SetInParent()
        model.quantities.extend(model_pb2.Quantity(name=own) for own in cells.quantity_names if own)
        new_model(model, nodes, edges, quantities, rest)
        if len(model.quantities) > len(cells.quantity_names):
            raise InvalidArgument(
                f"quantities may only name the table's own: {cells.quantity_names}"
            )
        respell_ids(model.network, cells.node_ids)
        _check_sensors(
            model, cells,
            "nodes lacks {!r}, and has ids such as {!r}; give each sensor a row, with its id in "
            "the index or in a column named id",
        )
        _size_window(model, cells)
        if not forecasts and _ends_with_readings(cells) and not states_kinds(model):
            model.options.without.append("forecast")  # Nothing would use that fit.
        client._create(MODEL, model)
        job = Job(client, client.describe(MODEL, network=True), cells)
        job.load(covariates)
        yield job


@contextlib.contextmanager
def fitted_job(
    export: list[bytes], cells: Cells, covariates: Covariates, progress: bool | None
) -> Iterator[Job]:
    """With a model from Job.export."""
    _check_no_clashes(cells)
    with private_server(progress) as client:
        parts = (service_pb2.ModelPart(model_id=MODEL, data=own) for own in export)
        client._servers.call_once("ImportModel", MODEL, parts)
        model = client.describe(MODEL, network=True)
        _check_sensors(
            model, cells,
            "the model has no sensor {!r}, and has ids such as {!r}; leave it out, or fit again",
        )
        for kind, given, known in [
            ("quantity", cells.quantity_names, [own.name for own in model.quantities]),
            ("covariate", covariates or [], list(model.status.covariates)),
        ]:
            if unknown := [own for own in given if own and own not in known]:
                raise InvalidArgument(f"the model has no {kind} {unknown[0]!r}; it has {known}")
        job = Job(client, model, cells)
        job.load(covariates)
        yield job
