"""Client's methods that make and change models, their sensors and their versions."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from . import _columns, _tables
from ._cells import Layout
from ._commands import Commands
from ._connection import Ids, id_list
from ._errors import Error, InvalidArgument
from ._forms import read_cells
from ._network import Nodes, Table, composites_of, edges_of, sites_for
from ._progress import last_with_progress
from ._settings import Quantities, apply_changes, new_model
from ._times import Length, Time, months_or_duration, time_range, timestamp, zone_name
from .v1 import history_pb2, model_pb2, service_pb2


class Upkeep(Commands):
    def create(
        self,
        model: str,
        nodes: Nodes,
        *,
        step: Length,
        edges: Table = None,
        timezone: Any = None,
        quantities: Quantities | None = None,
        **settings: Any,
    ) -> None:
        """`settings` are other fields of the API's Model, Network, ModelOptions or first Quantity.

        Some are window_steps, holidays, references, composites, features, kind and thresholds. The
        last maps labels to values, or names a preset such as "eu-aqi-pm25".
        """
        months, duration = months_or_duration(step)
        message = model_pb2.Model(step=duration, step_months=months, time_zone=zone_name(timezone))
        presets = new_model(message, nodes, edges, quantities, settings)
        self._create(model, message)
        try:
            if presets:
                self.run("update", model, thresholds=presets)
        except Error:
            self.delete(model)
            raise

    def _create(self, model: str, message: model_pb2.Model) -> None:
        request = service_pb2.CreateModelRequest(model_id=model, model=message)
        self._servers.call_once("CreateModel", model, request)

    def update(
        self, model: str, *, quantities: Quantities | None = None, reason: str = "", **settings: Any
    ) -> None:
        """Changes what can change of `create`'s settings. A retention deletes without asking."""
        request = service_pb2.UpdateModelRequest(model=self.describe(model), reason=reason)
        presets = apply_changes(request, quantities, settings)
        self._servers.call("UpdateModel", model, request)
        if presets:
            self.run("update", model, thresholds=presets, reason=reason or None)

    def delete(self, model: str) -> None:
        request = service_pb2.DeleteModelRequest(name=f"models/{model}")
        self._servers.call_once("DeleteModel", model, request)

    def _listed(self, method: str, model: str, request: Any, field: str) -> list[Any]:
        items: list[Any] = []
        while True:
            page = self._servers.call(method, model, request)
            items += getattr(page, field)
            request.page_token = page.next_page_token
            if not request.page_token:
                return items

    def models(self) -> list[str]:
        listed = self._listed("ListModels", "", service_pb2.ListModelsRequest(), "models")
        return [own.name.removeprefix("models/") for own in listed]

    def history(self, model: str) -> pd.DataFrame:
        """Who changed it, when and why."""
        described = self.describe(model)
        request = history_pb2.ListHistoryRequest(model=described.name)
        events = self._listed("ListHistory", model, request, "events")
        fields = ["time", "action", "caller", "reason", "detail", "data_revision"]
        return _tables.table_of(events, history_pb2.HistoryEvent, fields, described)

    def write(
        self,
        model: str,
        data: Any,
        *,
        quantity: str = "",
        covariate: str = "",
        time: Hashable | None = None,
        node: Hashable | None = None,
        value: Hashable | list[Hashable] | None = None,
        span: Hashable | None = None,
    ) -> int:
        """Stores the readings of any table that fill takes, and returns how many.

        A table of one quantity holds the model's first, unless `quantity` or `covariate` names
        another. A covariate's one column, if it is no sensor's, counts for the whole network.
        RowsRefused comes only after all the good values are stored.
        """
        cells = read_cells(data, Layout(time, node, value, span))
        if (quantity or covariate) and len(cells.quantity_names) > 1:
            raise InvalidArgument("the table names its own quantities, so give no other name")
        if quantity:
            cells.quantity_names[0] = quantity
        return self._write(model, cells, covariate)

    def invalidate(
        self,
        model: str,
        nodes: Ids,
        *,
        start: Time | None = None,
        end: Time | None = None,
        during: str | None = None,
        through: str | None = None,
        quantity: str = "",
        labels: Mapping[str, str] | None = None,
        reason: str = "",
        undo: bool = False,
        delete: bool = False,
    ) -> int:
        """Stops readings from counting, lets them count again, or deletes them for good.

        Returns how many there are.
        """
        if undo and delete:
            raise InvalidArgument("give undo or delete, not both")
        described = self.describe(model)
        selection = service_pb2.ReadingSelection(
            sensors=id_list(nodes),
            labels=labels,
            quantity=quantity,
            **time_range(described.time_zone, start, end, during, through),
        )
        fields: dict[str, Any] = {"model": described.name, "selection": selection, "reason": reason}
        if delete:
            erase = service_pb2.DeleteReadingsRequest(**fields)
            return int(self._servers.call("DeleteReadings", model, erase).reading_count)
        request = service_pb2.InvalidateReadingsRequest(**fields, undo=undo)
        return int(self._servers.call("InvalidateReadings", model, request).reading_count)

    def _update_sensors(self, model: str, reason: str, **fields: Any) -> None:
        request = service_pb2.UpdateSensorsRequest(model=f"models/{model}", reason=reason, **fields)
        self._servers.call_once("UpdateSensors", model, request)

    def add(
        self,
        model: str,
        nodes: Nodes = (),
        *,
        edges: Table = None,
        composites: Table = None,
        reason: str = "",
    ) -> None:
        """Adds sensors, which have estimates at once."""
        added = sites_for(self.describe(model), nodes) + composites_of(composites)
        self._update_sensors(model, reason, add=added, add_edges=edges_of(edges))

    def move(
        self, model: str, nodes: Table, *, since: Time | None = None, reason: str = ""
    ) -> None:
        """Gives nodes other positions. With `since`, earlier readings stay at the old ones."""
        described = self.describe(model)
        if since is not None and not described.status.takes_kinds:
            raise _columns.too_old()
        move_time = timestamp(since, described.time_zone)
        self._update_sensors(model, reason, move=sites_for(described, nodes), move_time=move_time)

    def retire(self, model: str, nodes: Ids, *, since: Time = "now", reason: str = "") -> None:
        """Refuses their later readings, and leaves them out of answers."""
        time = timestamp(since, self.describe(model).time_zone)
        sensors = [model_pb2.Sensor(id=own, retire_time=time) for own in id_list(nodes)]
        self._update_sensors(model, reason, retire=sensors)

    def reinstate(self, model: str, nodes: Ids, *, reason: str = "") -> None:
        sensors = [model_pb2.Sensor(id=own) for own in id_list(nodes)]
        self._update_sensors(model, reason, retire=sensors)

    def accept(self, model: str, nodes: Ids, *, reason: str = "") -> None:
        """Takes their present health problem for their new normal."""
        self._update_sensors(model, reason, accept=id_list(nodes))

    def train(self, model: str, *, progress: bool | None = None, reason: str = "") -> int:
        """Trains afresh, and returns the new version's number."""
        shown = self._progress if progress is None else progress
        version = self._servers.read(
            "TrainModel",
            model,
            service_pb2.TrainModelRequest(name=f"models/{model}", reason=reason),
            lambda messages: last_with_progress(messages, "Training", shown),
        ).version
        if self.describe(model).references and not any(q.calibrated for q in version.quantities):
            warnings.warn("nothing was calibrated: no reference follows the others", stacklevel=2)
        if version.comparison.loses:
            warnings.warn("a simple rule fills hidden readings better than the model", stacklevel=2)
        return int(version.version)

    def cancel_training(self, model: str) -> None:
        request = service_pb2.CancelTrainingRequest(name=f"models/{model}")
        self._servers.call("CancelTraining", model, request)

    def versions(self, model: str) -> pd.DataFrame:
        """What each training gave, with its scores on readings that it hid from itself."""
        described = self.describe(model)
        request = service_pb2.ListVersionsRequest(model=described.name)
        versions: Sequence[Any] = self._servers.call("ListVersions", model, request).versions
        return _tables.versions_table(versions, described)

    def pin(self, model: str, version: int, *, reason: str = "") -> int:
        """Serves a version until it is unpinned, and returns its number."""
        request = service_pb2.PinVersionRequest(
            model=f"models/{model}", version=version, reason=reason
        )
        return int(self._servers.call_once("PinVersion", model, request).status.serving.version)

    def rollback(self, model: str, *, reason: str = "") -> int:
        """Pins the version before the serving one."""
        return self.pin(model, 0, reason=reason)

    def unpin(self, model: str, *, reason: str = "") -> None:
        request = service_pb2.UnpinVersionRequest(model=f"models/{model}", reason=reason)
        self._servers.call("UnpinVersion", model, request)
