"""Fits, fills or evaluates a table, on a private server."""

from collections.abc import Hashable, Sequence
from typing import Any

from ._cells import Layout
from ._errors import InvalidArgument
from ._forms import read_cells
from ._job import MODEL, Covariates, new_job
from ._model import Model
from ._network import Nodes, Table
from ._result import Result
from ._settings import Quantities
from ._times import Length


def fill(
    data: Any,
    nodes: Nodes = None,
    *,
    edges: Table = None,
    step: Length | None = None,
    horizon: int = 0,
    covariates: Covariates = None,
    level: float = 0.9,
    with_noise: bool = False,
    time: Hashable | None = None,
    node: Hashable | None = None,
    value: Hashable | list[Hashable] | None = None,
    span: Hashable | None = None,
    quantities: Quantities | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Result:
    """Estimates every cell of a table of readings, with error bars.

    Args:
        data: A wide DataFrame, with a row for each time and a column for each sensor; a long one,
            with columns for the time, the sensor and the value; or an xarray object. A DataFrame
            may be of pandas or Polars.
        nodes: A row for each sensor, with `lat` and `lon`, or `x` and `y`; or a GeoDataFrame.
            Without positions, the neighbours are found from the readings.
        edges: `source`, `target` and perhaps `weight`, where distance is not what joins sensors.
        step: Such as "15min" or "1mo". By default, the usual spacing of the readings.
        horizon: How many rows of forecast to add.
        covariates: What drives the readings, by name: {"wind": frame}. Each is like `data`, or is
            one series for the whole network. Later values inform the forecast.
        level: The probability between `lower` and `upper`.
        with_noise: Describe what the sensor would read, rather than the true value.
        time, node, value: The columns of a long table, where their names do not say. A list of
            values is several quantities, which inform each other.
        span: The column that says how many steps each total covers, ending with its own.
        quantities: Their ranges and the like: {"humidity": {"low": 0, "high": 100}}.
        progress: Whether to show a bar. By default, only in a terminal or a notebook.
        settings: Those of Client.create, such as transform="log", kind="total", holidays or
            references. Also `device` and `threads`.
    """
    if not 0 < level < 1:
        raise InvalidArgument(f"level is {level}; it must lie between 0 and 1, such as 0.9")
    with new_job(
        read_cells(data, Layout(time, node, value, span)), nodes=nodes, edges=edges, step=step,
        quantities=quantities, covariates=covariates, progress=progress, forecasts=horizon != 0,
        settings=settings,
    ) as job:
        cells = job.extended(horizon)
        job.client.train(MODEL)
        return job.estimate(cells, level, with_noise=with_noise)


def fit(
    data: Any,
    nodes: Nodes = None,
    *,
    edges: Table = None,
    step: Length | None = None,
    covariates: Covariates = None,
    time: Hashable | None = None,
    node: Hashable | None = None,
    value: Hashable | list[Hashable] | None = None,
    span: Hashable | None = None,
    quantities: Quantities | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Model:
    """Learns a model to keep. The arguments are those of fill."""
    layout = Layout(time, node, value, span)
    with new_job(
        read_cells(data, layout), nodes=nodes, edges=edges, step=step, quantities=quantities,
        covariates=covariates, progress=progress, settings=settings,
    ) as job:
        job.client.train(MODEL)
        return Model(job.export(), layout, job.covariates_end)


def evaluate(
    data: Any,
    nodes: Nodes = None,
    *,
    questions: Sequence[str] = ("gaps",),
    quantity: str = "",
    edges: Table = None,
    step: Length | None = None,
    covariates: Covariates = None,
    time: Hashable | None = None,
    node: Hashable | None = None,
    value: Hashable | list[Hashable] | None = None,
    span: Hashable | None = None,
    quantities: Quantities | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Any:
    """Hides some readings, and scores how well the model and simple rules restore them.

    The questions are gaps, live, forecast, places and references, and `quantity` names the one to
    score. The other arguments are those of fill.
    """
    with new_job(
        read_cells(data, Layout(time, node, value, span)), nodes=nodes, edges=edges, step=step,
        quantities=quantities, covariates=covariates, progress=progress, settings=settings,
    ) as job:
        return job.cells.form.frame(job.client.evaluate(MODEL, questions, quantity=quantity))
