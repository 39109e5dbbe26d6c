"""Turns the server's other answers into DataFrames, and shows its progress."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ._times import from_micros
from .v1 import model_pb2, query_pb2


def last_with_progress(messages: Iterable[Any], task: str, progress: bool | None) -> Any:
    """By default the bar shows only in a terminal or a notebook."""
    hidden = None if progress is None else not progress
    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(desc=task, total=1, disable=hidden, leave=False, bar_format=shape) as bar:
        for message in messages:
            if message.total_iterations > 0:
                bar.update(min(message.completed_iterations / message.total_iterations, 1) - bar.n)
    return message


def _optional(message: Any, field: str) -> float:
    return float(getattr(message, field)) if message.HasField(field) else np.nan


def _times(messages: list[Any], field: str, zone: str) -> pd.DatetimeIndex:
    micros = np.array([getattr(own, field).ToMicroseconds() for own in messages], np.int64)
    known = np.array([own.HasField(field) for own in messages], bool)
    return pd.DatetimeIndex(from_micros(micros, zone).where(known))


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
    rows = [
        (question, method, own.rmse, own.mae, own.crps, _optional(own, "coverage"), own.count)
        for question, method, own in scores
    ]
    columns = ["question", "method", "rmse", "mae", "crps", "coverage", "hidden"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


def averages_table(rows: list[query_pb2.AverageEstimate], zone: str) -> pd.DataFrame:
    table: dict[str, Any] = {own: _times(rows, f"{own}_time", zone) for own in ("start", "end")}
    if any(own.sensor for own in rows):
        table["node"] = [own.sensor for own in rows]
    for name in ("mean", "sd", "median", "lower", "upper", "observed_share"):
        table[name] = [getattr(own, name) for own in rows]
    if any(own.quantity for own in rows):
        table["quantity"] = [own.quantity for own in rows]
    if any(own.HasField("exceedance") for own in rows):
        table["exceedance"] = [_optional(own, "exceedance") for own in rows]
    return pd.DataFrame(table)


def sensors_table(rows: list[query_pb2.SensorStatus], zone: str) -> pd.DataFrame:
    none = query_pb2.HealthProblem(offset=np.nan)
    problems = [
        next((own for own in row.problems if not own.HasField("end_time")), none) for row in rows
    ]
    states = [query_pb2.SensorState.Name(own.state) for own in rows]
    kinds = [query_pb2.HealthProblem.Kind.Name(own.kind) if own.kind else "" for own in problems]
    table = {
        "node": [own.sensor for own in rows],
        "state": [own.removeprefix("SENSOR_STATE_").lower() for own in states],
        "last_reading": _times(rows, "last_reading_time", zone),
        "problem": [own.removeprefix("KIND_").lower() for own in kinds],
        "since": _times(problems, "start_time", zone),
        "offset": [own.offset for own in problems],
    }
    if any(own.HasField("calibration") for own in rows):
        table["calibration_gain"] = [own.calibration.gain for own in rows]
        table["calibration_offset"] = [own.calibration.offset for own in rows]
    return pd.DataFrame(table).set_index("node")
