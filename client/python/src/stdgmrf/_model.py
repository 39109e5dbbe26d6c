"""A model that was fitted to a table, and answers for any later one without training."""

import contextlib
import dataclasses
import json
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._cells import Cells, Layout
from ._connection import File
from ._errors import InvalidArgument
from ._forms import read_cells
from ._job import MODEL, Covariates, Job, fitted_job
from ._network import Table, sites_for
from ._result import Result, rows_of
from ._times import to_micros

_FORMAT = 1
_DESCRIPTION = "stdgmrf.json"


class Model:
    """What `fit` learned. It holds no readings and no server, so it can be saved or pickled.

    Each method takes a table in the form of the one that was fitted, and estimates from its
    readings alone. They may be the same, newer, or of only some sensors. `covariates` adds to those
    of the fit, and `progress` is as in `fit`.
    """

    def __init__(self, export: list[bytes], layout: Layout, covariates_end: int | None) -> None:
        self._export = export
        self._layout = layout
        self._covariates_end = covariates_end  # In microseconds, if it uses any.

    def __repr__(self) -> str:
        return f"<Model: {sum(map(len, self._export)) / 1000:.0f} kB>"

    @contextlib.contextmanager
    def _loaded(
        self, data: Any, covariates: Covariates, progress: bool | None, horizon: int = 0
    ) -> Iterator[Job]:
        with fitted_job(self._export, read_cells(data, self._layout), covariates, progress) as job:
            last = to_micros(job.following(horizon) if horizon else job.cells.times).max()
            if self._covariates_end is not None and last > self._covariates_end and not covariates:
                warnings.warn(
                    f"the covariates {list(job.model.status.covariates)} end before these times; "
                    "give their later values with covariates=",
                    stacklevel=4,
                )
            yield job

    def fill(
        self,
        data: Any,
        *,
        horizon: int = 0,
        level: float = 0.9,
        with_noise: bool = False,
        covariates: Covariates = None,
        progress: bool | None = None,
    ) -> Result:
        """As stdgmrf.fill."""
        with self._loaded(data, covariates, progress, horizon) as job:
            return job.estimate(job.extended(horizon), level, with_noise=with_noise)

    def forecast(
        self,
        data: Any,
        steps: int,
        *,
        level: float = 0.9,
        with_noise: bool = False,
        covariates: Covariates = None,
        progress: bool | None = None,
    ) -> Result:
        """For this many steps after the table's last row."""
        with self._loaded(data, covariates, progress, steps) as job:
            cells = job.cells.form.blank(job.following(steps), None).cells()
            return job.estimate(cells, level, with_noise=with_noise)

    def predict(
        self,
        data: Any,
        places: Table,
        *,
        level: float = 0.9,
        with_noise: bool = False,
        covariates: Covariates = None,
        progress: bool | None = None,
    ) -> Result:
        """At the table's times, for places without a sensor. They are like a table of nodes."""
        with self._loaded(data, covariates, progress) as job:
            ids = [own.id for own in sites_for(job.model, places)]
            if not ids:
                raise InvalidArgument("places is empty; give each a row with its position")
            cells = job.cells_of(job.cells.form.blank(None, ids))
            return job.estimate(cells, level, with_noise=with_noise, places=places)

    def sample(
        self,
        data: Any,
        count: int = 10,
        *,
        horizon: int = 0,
        seed: int = 0,
        covariates: Covariates = None,
        progress: bool | None = None,
    ) -> Any:
        """Joint draws of the true values: copies of the table, numbered by `sample`.

        That is the outer level of the index; or a column in Polars, or a dimension in xarray.
        """
        with self._loaded(data, covariates, progress, horizon) as job:
            cells = job.extended(horizon)
            rows = job.client.sample(MODEL, count, cells.node_ids, seed=seed, **job.scope(cells))
        # The last column is for the cells that have no row.
        values = np.c_[rows["value"].to_numpy().reshape(count, -1), np.full(count, np.nan)]
        return cells.form.samples(values[:, rows_of(cells, rows[rows["sample"] == 0])])

    def report(
        self, data: Any, *, covariates: Covariates = None, progress: bool | None = None, **rule: Any
    ) -> Any:
        """Figures such as days over a limit. The arguments are those of Client.report."""
        with self._loaded(data, covariates, progress) as job:
            table = job.client.report(MODEL, **{**_whole_range(job.cells, rule), **rule})
        return job.cells.form.frame(_with_input_zone(table, job.cells))

    def averages(
        self, data: Any, *, covariates: Covariates = None, progress: bool | None = None, **rule: Any
    ) -> Any:
        """Over sensors, places or areas. The arguments are those of Client.averages."""
        with self._loaded(data, covariates, progress) as job:
            whole = {"aligned": "start" not in rule, **_whole_range(job.cells, rule)}
            table = job.client.averages(MODEL, **{**whole, **rule})
        return job.cells.form.frame(_with_input_zone(table, job.cells))

    def grid(
        self,
        data: Any,
        columns: int,
        rows: int,
        *,
        bounds: Sequence[float] | None = None,
        covariates: Covariates = None,
        progress: bool | None = None,
        **options: Any,
    ) -> Any:
        """A map of the last step as an xarray Dataset. The options are those of Client.grid."""
        with self._loaded(data, covariates, progress) as job:
            return job.client.grid(MODEL, columns, rows, bounds=bounds, **options)

    def save(self, file: File) -> None:
        """Unlike a pickle, it runs no code when it is loaded, and any later release reads it."""
        description = {
            "format": _FORMAT,
            "parts": len(self._export),
            "layout": dataclasses.asdict(self._layout),
            "covariates_end": self._covariates_end,
        }
        text = json.dumps(description, default=lambda label: label.item())
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(_DESCRIPTION, text)
            for number, part in enumerate(self._export):
                archive.writestr(f"part-{number}", part)


def load(file: File) -> Model:
    """Reads what Model.save wrote."""
    try:
        with zipfile.ZipFile(file) as archive:
            description = json.loads(archive.read(_DESCRIPTION))
            if description["format"] > _FORMAT:
                raise InvalidArgument(f"{file} is from a later release; upgrade stdgmrf")
            export = [archive.read(f"part-{own}") for own in range(description["parts"])]
    except (zipfile.BadZipFile, KeyError, zlib.error):
        raise InvalidArgument(f"{file} is damaged, or is not from Model.save") from None
    return Model(export, Layout(**description["layout"]), description["covariates_end"])


def _whole_range(cells: Cells, rule: dict[str, Any]) -> dict[str, Any]:
    """The table's first and last rows, where the rule does not say otherwise."""
    ends = {"start": cells.times.min(), "end": cells.times.max()}
    if rule.get("during"):
        return {}
    return {"start": ends["start"]} if rule.get("through") or rule.get("horizon") else ends


def _with_input_zone(table: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """Times lose their zone if the input's had none."""
    if cells.times.tz is not None:
        return table
    names = table.columns.intersection(["time", "start", "end"])
    return table.assign(**{own: table[own].dt.tz_convert(None) for own in names})
