"""The served API, in DataFrames."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from . import _tables
from ._cells import id_text
from ._connection import Ids, id_list
from ._errors import FailedPrecondition, InvalidArgument
from ._progress import last_with_progress
from ._questions import Questions
from ._upkeep import Upkeep
from .v1 import model_pb2, query_pb2

_QUESTIONS = ("gaps", "live", "forecast", "places", "references")


class Client(Questions, Upkeep):
    """A connection to a server, or to several replicas. It is safe to share between threads.

    The defaults come from the variables that the command line reads: STDGMRF_SERVER, STDGMRF_TOKEN
    or STDGMRF_TOKEN_FILE, and STDGMRF_TLS with its _CA, _CERT and _KEY. While no server answers,
    calls are tried again for `retry_for` seconds. `timeout` limits each attempt. Long work shows a
    bar if `progress`, or by default in a terminal or a notebook.

    Answers have the model's time zone, and so does an argument that has none. Columns of readings
    that have none are UTC, unless the model has another zone, in which case they are refused.
    """

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def evaluate(
        self,
        model: str,
        questions: Sequence[str] = ("gaps",),
        *,
        quantity: str = "",
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Scores hidden readings, on gaps, live, forecast, places or references."""
        words = [questions] if isinstance(questions, str) else questions
        if not set(words) <= set(_QUESTIONS):
            raise InvalidArgument("the questions are gaps, live, forecast, places and references")
        request = query_pb2.EvaluateModelRequest(
            name=f"models/{model}",
            questions=[f"QUESTION_{own.upper()}" for own in words],
            quantity=quantity,
        )
        shown = self._progress if progress is None else progress
        evaluation = self._servers.read(
            "EvaluateModel",
            model,
            request,
            lambda messages: last_with_progress(messages, "Evaluating", shown),
        ).evaluation
        scores = _tables.scores_table(evaluation)
        for reason in [own.skip_reason for own in evaluation.questions if own.skip_reason]:
            if scores.empty:
                raise FailedPrecondition(f"that cannot be tested, since {reason}")
            warnings.warn(f"a question was not tested, since {reason}", stacklevel=2)
        return scores

    def _states(
        self, model: str, nodes: Ids, quantity: str, labels: Mapping[str, str] | None
    ) -> tuple[query_pb2.QuerySensorsResponse, model_pb2.Model]:
        described = self.describe(model)
        request = query_pb2.QuerySensorsRequest(
            model=described.name, sensors=id_list(nodes), labels=labels, quantity=quantity
        )
        whole = query_pb2.QuerySensorsResponse()
        for part in self._servers.read("QuerySensors", model, request, list):
            whole.MergeFrom(part)
        return whole, described

    def sensors(
        self,
        model: str,
        nodes: Ids = None,
        *,
        quantity: str = "",
        labels: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """Each node's state, its calibration, and any health problem that it has now."""
        states, described = self._states(model, nodes, quantity, labels)
        return _tables.sensors_table(states.sensors, described)

    def problems(
        self,
        model: str,
        nodes: Ids = None,
        *,
        quantity: str = "",
        labels: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """The health problems, past ones too."""
        states, described = self._states(model, nodes, quantity, labels)
        found = [(row.sensor, own) for row in states.sensors for own in row.problems]
        fields = ["problem=kind", "start=start_time", "end=end_time", "offset", "drift_per_day"]
        fields += ["gain", "left_out"]
        return _tables.by_node(found, query_pb2.HealthProblem, fields, described)

    def invalid_spans(self, model: str) -> pd.DataFrame:
        """The steps in which `invalidate` has stopped readings from counting."""
        described = self.describe(model, network=True)
        found = [(row.id, own) for row in described.network.sensors for own in row.invalidations]
        fields = ["start=first_time", "end=last_time", "quantity", "reason"]
        return _tables.by_node(found, model_pb2.Invalidation, fields, described)

    def unknown_sensors(self, model: str) -> pd.DataFrame:
        """The ids whose readings were refused, since the model does not have them."""
        states, described = self._states(model, None, "", None)
        fields = ["node=sensor", "reading_count", "last_reading=last_reading_time", "last_value"]
        return _tables.table_of(states.unknown_sensors, query_pb2.UnknownSensor, fields, described)

    def stencil(self, model: str, node: Hashable, *, quantity: str = "") -> pd.DataFrame:
        """The weights that predict a node from earlier steps."""
        described = self.describe(model)
        request = query_pb2.GetStencilRequest(
            model=described.name, sensor=id_text(node), quantity=quantity
        )
        weights: Sequence[Any] = self._servers.call("GetStencil", model, request).weights
        fields = ["lag", "node=sensor", "weight"]
        return _tables.table_of(weights, query_pb2.Stencil.Weight, fields, described)
