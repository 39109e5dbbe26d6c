"""What fill, forecast and predict return."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._cells import Cells, id_text
from ._errors import NotFound
from ._times import Integers, to_micros

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rows_of(cells: Cells, estimates: pd.DataFrame) -> Integers:
    """The row that estimates each cell, or -1 for a quantity that had no readings."""
    starts, steps = np.unique(to_micros(pd.DatetimeIndex(estimates["time"])), return_inverse=True)

    def positions(column: str, names: list[str]) -> Any:
        """Among the names, where -1 is the spare last place."""
        if column not in estimates or names == [""]:
            return 0
        own = estimates[column].cat
        return pd.Index(names).get_indexer(own.categories)[own.codes]

    rows = np.full((len(starts), len(cells.node_ids) + 1, len(cells.quantity_names)), -1)
    nodes = positions("node", cells.node_ids)
    quantities = positions("quantity", cells.quantity_names)
    rows[steps, nodes, quantities] = np.arange(len(estimates))
    steps = np.searchsorted(starts, to_micros(cells.times), side="right") - 1
    found: Integers = rows[steps, cells.nodes, cells.quantities]
    return found


class Result:
    """Each of its tables has the input's own form: its index, time zone, columns and order.

    Only `estimates` differs. It has a row for every step and node, even those that the input lacks.
    """

    def __init__(
        self, cells: Cells, estimates: pd.DataFrame, level: float, amounts: Sequence[int] = ()
    ) -> None:
        self._amounts = amounts  # The quantities whose readings are not a step's value.
        self._cells = cells
        self._rows = rows_of(cells, estimates)
        self.level = level
        self._estimates = estimates.assign(time=estimates["time"].dt.tz_convert(cells.times.tz))

    def __repr__(self) -> str:
        return (
            f"<Result: {len(self._cells.node_ids)} sensors, {np.isnan(self._cells.values).sum()} "
            f"gaps filled, {(self._faults != '').sum()} faulty readings replaced>"
        )

    @cached_property
    def estimates(self) -> Any:
        """A row for each step and node, with the command line's columns."""
        return self._cells.form.frame(self._estimates)

    def _column(self, name: str, absent: Any = np.nan) -> NDArray[Any]:
        return np.append(self._estimates[name].to_numpy(), absent)[self._rows]

    @cached_property
    def _faults(self) -> NDArray[Any]:
        values = self._cells.values
        faults = self._column("fault", "")
        if "first_screened" in self._estimates:
            # Of several readings in one step, the server names only the first that it left out.
            doubtful = self._column("screened_count") > 1
            faults[doubtful | (values == self._column("first_screened"))] = "out_of_range"
        return np.where(np.isnan(values), "", faults)

    @cached_property
    def filled(self) -> Any:
        """Each sound reading as it was, and the mean in place of gaps, faults and limits.

        For totals, counters and held values, each cell has the value of its step.
        """
        cells = self._cells
        sound = ~np.isnan(cells.values) & (self._faults == "") & (cells.relations == 0)
        sound &= ~np.isin(cells.quantities, self._amounts)
        return cells.form.refill(np.where(sound, cells.values, self._column("mean")))

    @cached_property
    def mean(self) -> Any:
        """The best estimate of each cell, even where there is a reading."""
        return self._cells.form.refill(self._column("mean"))

    @cached_property
    def sd(self) -> Any:
        """Its standard deviation."""
        return self._cells.form.refill(self._column("sd"))

    @cached_property
    def lower(self) -> Any:
        """The lower end of the central interval that has the probability `level`."""
        return self._cells.form.refill(self._column("lower"))

    @cached_property
    def upper(self) -> Any:
        """Its upper end."""
        return self._cells.form.refill(self._column("upper"))

    @cached_property
    def faults(self) -> Any:
        """Why a reading was left out, such as "spike" or "stuck". Empty for all other cells."""
        return self._cells.form.refill(self._faults)

    def plot(self, node: Hashable, quantity: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draws one sensor's readings, estimate and interval. It needs matplotlib."""
        from matplotlib import dates, pyplot

        title = id_text(node)
        rows = self._estimates[self._estimates["node"] == title]
        if "quantity" in rows:
            quantity = quantity or self._cells.quantity_names[0]
            rows = rows[rows["quantity"] == quantity]
            title += f", {quantity}"
        if rows.empty:
            raise NotFound(f"there is no {title!r}; the sensors start {self._cells.node_ids[:3]}")
        ax = ax or pyplot.subplots(figsize=(10, 3.5), layout="constrained")[1]
        band = f"{100 * self.level:g}% interval"
        lower, upper = rows[["lower", "upper"]].to_numpy().T  # NumPy 1.24 cannot mask a Series.
        ax.fill_between(rows["time"], lower, upper, alpha=0.25, lw=0, label=band)
        ax.plot(rows["time"], rows["mean"], lw=1, label="estimate")
        sound, faulty = rows[rows["fault"] == ""], rows[rows["fault"] != ""]
        ax.plot(sound["time"], sound["observed"], "k.", markersize=3, label="reading")
        if not faulty.empty:
            # At the edge, since an error code would flatten all the rest.
            low, high = ax.get_ylim()
            ax.plot(faulty["time"], faulty["observed"].clip(low, high), "rx", label="fault")
        locator = dates.AutoDateLocator(tz=self._cells.times.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=self._cells.times.tz))
        ax.set_title(title, loc="left", parse_math=False)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
        return ax
