"""Turns the server's lists of messages into DataFrames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._times import from_micros
from .v1 import model_pb2, query_pb2

_MARGINALS = ["mean", "sd", "median", "lower", "upper"]


def _column(rows: Sequence[Any], field: Any, zone: str) -> Any:
    """A time, an enum's last word, or the field as it is. What is not set is missing."""
    values = [getattr(own, field.name) for own in rows]
    known = np.array([not field.has_presence or own.HasField(field.name) for own in rows], bool)
    if field.message_type:
        micros = np.array([own.ToMicroseconds() for own in values], np.int64)
        return from_micros(micros, zone).where(known)
    if field.enum_type:
        words = {own.number: own.name.split("_")[-1].lower() for own in field.enum_type.values[1:]}
        return [words.get(own, "") for own in values]
    return np.where(known, values, np.nan) if field.has_presence else values


def table_of(
    rows: Sequence[Any], kind: Any, fields: Sequence[str], model: model_pb2.Model
) -> pd.DataFrame:
    """`fields` are of the message class `kind`. One that gets another name is NAME=FIELD."""
    known = kind.DESCRIPTOR.fields_by_name
    return pd.DataFrame({
        own.split("=")[0]: _column(rows, known[own.split("=")[-1]], model.time_zone or "UTC")
        for own in fields
    })


def by_node(
    rows: Sequence[tuple[str, Any]], kind: Any, fields: Sequence[str], model: model_pb2.Model
) -> pd.DataFrame:
    """The same, for messages that each come with a node's id."""
    table = table_of([own for _, own in rows], kind, fields, model)
    table.insert(0, "node", [node for node, _ in rows])
    return table


def _asked_for(rows: Sequence[Any]) -> list[str]:
    return [
        *["quantity"] * any(own.quantity for own in rows),
        *["exceedance"] * any(own.HasField("exceedance") for own in rows),
    ]


def averages_table(rows: Sequence[Any], model: model_pb2.Model) -> pd.DataFrame:
    fields = [
        "start=start_time",
        "end=end_time",
        *["node=sensor"] * any(own.sensor for own in rows),
    ]
    fields += [*_MARGINALS, "observed_share", *_asked_for(rows)]
    return table_of(rows, query_pb2.AverageEstimate, fields, model)


def report_table(rows: Sequence[Any], model: model_pb2.Model) -> pd.DataFrame:
    fields = ["time=start_time", "node=subject", *_MARGINALS, "observed", "capture", "end=end_time"]
    return table_of(rows, query_pb2.ReportedFigure, fields + _asked_for(rows), model)


def sensors_table(rows: Sequence[Any], model: model_pb2.Model) -> pd.DataFrame:
    fields = ["node=sensor", "state", "last_reading=last_reading_time"]
    none = query_pb2.HealthProblem(offset=np.nan)
    problems = [
        next((own for own in row.problems if not own.HasField("end_time")), none) for row in rows
    ]
    parts = [
        table_of(rows, query_pb2.SensorStatus, fields, model),
        table_of(problems, type(none), ["problem=kind", "since=start_time", "offset"], model),
    ]
    if any(own.HasField("calibration") for own in rows):
        fields = ["calibration_gain=gain", "calibration_offset=offset"]
        calibrations = [own.calibration for own in rows]
        parts.append(table_of(calibrations, query_pb2.SensorCalibration, fields, model))
    return pd.concat(parts, axis=1).set_index("node")


def versions_table(rows: Sequence[Any], model: model_pb2.Model) -> pd.DataFrame:
    fields = ["version", "trained=create_time", "revision=data_revision"]
    table = table_of(rows, model_pb2.ParameterVersion, fields, model)
    serving = {model.status.serving.version: "pinned" if model.status.pinned else "serving"}
    table["state"] = [serving.get(own.version, "rejected" * own.rejected) for own in rows]
    for name in ("rmse", "mae", "coverage", "crps"):
        table[name] = [getattr(own.score, name) if own.score.count else np.nan for own in rows]
    return table.set_index("version")


def scores_table(evaluation: query_pb2.Evaluation) -> pd.DataFrame:
    scores: list[tuple[str, str, model_pb2.Score]] = []
    if evaluation.HasField("model"):
        scores += [
            ("gaps", "stdgmrf", evaluation.model),
            ("gaps", "linear interpolation", evaluation.linear),
            ("gaps", "inverse distance", evaluation.inverse_distance),
        ]
    for own in evaluation.questions:
        question = query_pb2.Question.Name(own.question).removeprefix("QUESTION_").lower()
        scores += [(question, "stdgmrf", own.model)] if own.HasField("model") else []
        scores += [(question, rule.name, rule.score) for rule in own.rules]
    fields = ["rmse", "mae", "crps", "coverage", "hidden=count"]
    table = table_of([own[2] for own in scores], model_pb2.Score, fields, model_pb2.Model())
    labels = [[own[level] for own in scores] for level in (0, 1)]
    return table.set_axis(pd.MultiIndex.from_arrays(labels, names=["question", "method"]))
