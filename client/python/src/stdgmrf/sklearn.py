"""An imputer for scikit-learn's pipelines, in the place of KNNImputer."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._cells import Cells, Layout, id_text
from ._errors import InvalidArgument
from ._forms import read_cells
from ._job import MODEL, fitted_job, new_job
from ._network import Nodes
from ._times import Length

__all__ = ["Imputer"]


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Replaces each NaN by its estimate. A column is a sensor, and a row is a time.

    fit learns the parameters, and keeps no readings. transform estimates from its own input alone.
    Where that has no reading at all, each column gets the median that it had in fit.
    Without a DatetimeIndex, rows count as evenly spaced and in order, so they must not be shuffled.
    The arguments are those of stdgmrf.fill.
    """

    def __init__(
        self,
        nodes: Nodes = None,
        *,
        edges: pd.DataFrame | None = None,
        step: Length | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.nodes = nodes
        self.edges = edges
        self.step = step
        self.settings = settings

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _read(self, X: Any, fitting: bool) -> tuple[NDArray[np.float64], Cells]:
        values = validate_data(self, X, reset=fitting, dtype=float, ensure_all_finite="allow-nan")
        timed = isinstance(getattr(X, "index", None), (pd.DatetimeIndex, pd.PeriodIndex))
        if fitting:
            self.timed_ = timed
            self.node_ids_ = [id_text(own) for own in getattr(X, "columns", range(values.shape[1]))]
        if self.timed_ and not timed:
            raise InvalidArgument("it was fitted to a table with times, so this needs them too")
        # Steps of a second have no daily rhythm.
        times = X.index if self.timed_ else pd.date_range("2000", periods=len(values), freq="s")
        # Numbered, so that no column's name makes the table look like a long one.
        cells = read_cells(pd.DataFrame(values, times.rename(None)), Layout())
        cells.node_ids[:] = self.node_ids_
        return values, cells

    def fit(self, X: Any, y: Any = None) -> "Imputer":
        values, cells = self._read(X, fitting=True)
        # What was learned of faults at certain times says nothing about rows that have none.
        settings = {"trust_readings": not self.timed_, **(self.settings or {})}
        step = self.step if self.timed_ else "1s"
        with new_job(
            cells, nodes=self.nodes, edges=self.edges, step=step, progress=False, settings=settings
        ) as job:
            job.client.train(MODEL)
            self.export_ = job.export()
        levels = pd.DataFrame(values).median()
        self.levels_ = levels.fillna(levels.median()).to_numpy()
        return self

    def transform(self, X: Any) -> NDArray[np.float64]:
        check_is_fitted(self, "export_")
        values, cells = self._read(X, fitting=False)
        if not np.isnan(values).any():
            return values.copy()
        if np.isnan(values).all():
            return np.tile(self.levels_, (len(values), 1))
        with fitted_job(self.export_, cells, None, progress=False) as job:
            mean = job.estimate(job.cells, level=0.9).mean.to_numpy()
        return np.where(np.isnan(values), mean, values)
