"""Fits a model's steps to a table. The server infers them, with the command line's own code."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ._cells import Cells
from ._client import Client
from ._errors import InvalidArgument
from ._times import Integers, Length, from_micros, months_or_duration, timestamp_at, to_micros
from ._times import zone_name
from .v1 import model_pb2, service_pb2

_DAY = 86_400_000_000
_MOST_STAMPS_AT_ONCE = 1_000_000


def _batches(cells: Cells) -> list[Integers]:
    """The cells with readings, a sensor after another, and the first quantity's first."""
    present = np.flatnonzero(~np.isnan(cells.values))
    present = present[np.lexsort((cells.nodes[present], cells.quantities[present]))]
    return np.split(present, range(_MOST_STAMPS_AT_ONCE, len(present), _MOST_STAMPS_AT_ONCE))


def _ask(
    client: Client, model: model_pb2.Model, cells: Cells, chosen: Integers
) -> service_pb2.InferStepsResponse:
    steps = model_pb2.Model()
    for field, value in model.ListFields():
        if field.name.startswith("step") or field.name == "time_zone":
            steps.MergeFrom(model_pb2.Model(**{field.name: value}))
    series = cells.quantities[chosen] * len(cells.node_ids) + cells.nodes[chosen]
    request = service_pb2.InferStepsRequest(
        model=steps,
        time=to_micros(cells.times[chosen]).astype("<i8").tobytes(),
        sensor=series.astype("<u4").tobytes(),
    )
    response: service_pb2.InferStepsResponse = client._servers.call("InferSteps", "", request)
    return response


def _has_calendar_steps(model: model_pb2.Model) -> bool:
    return model.step_months > 0 or model.step.ToMicroseconds() % _DAY == 0


def _first_day(times: pd.DatetimeIndex, months: bool) -> pd.DatetimeIndex:
    first = times.min().tz_localize(None).normalize()
    if months:
        # pandas stamps a period with its last day.
        first = (first + pd.Timedelta(days=int(times.is_month_end.all()))).replace(day=1)
    return pd.DatetimeIndex(
        [first.tz_localize(times.tz, ambiguous=True, nonexistent="shift_forward")]
    )


def plan_steps(client: Client, cells: Cells, step: Length | None) -> model_pb2.Model:
    """A model with the steps that these readings lie on, which are inferred if none is given."""
    batches = _batches(cells)
    times = cells.times[np.concatenate(batches)]
    model = model_pb2.Model(time_zone=zone_name(times.tz))
    if step is None:
        first = batches[0][cells.quantities[batches[0]] == cells.quantities[batches[0][0]]]
        model = _ask(client, model, cells, first).model
    else:
        months, duration = months_or_duration(step)
        model.MergeFrom(model_pb2.Model(step=duration, step_months=months))
        if months == 0 and model.step.ToMicroseconds() <= 0:
            raise InvalidArgument("the step must be above zero")
    # Unlike a file's, a frame's steps start where its rows do, so that the two can be joined.
    length = model.step.ToMicroseconds()
    if _has_calendar_steps(model):
        origin = int(to_micros(_first_day(times, model.step_months > 0))[0])
        model.step_origin.CopyFrom(timestamp_at(origin))
    elif len(phases := pd.unique(to_micros(times) % length)) == 1:
        # They are numbered from the local epoch, as the command's are, so that the two agree.
        offset = int(pd.Timedelta(times.min().utcoffset() or 0).total_seconds()) * 1_000_000
        model.step_origin.CopyFrom(timestamp_at((int(phases[0]) + offset) % length - offset))
    return model


def settled(client: Client, model: model_pb2.Model, cells: Cells) -> Cells:
    """With each stamp that jitters to just before its step moved into it, as are its row's gaps."""
    micros = to_micros(cells.times)
    length = model.step.ToMicroseconds()
    if length and not ((micros - model.step_origin.ToMicroseconds()) % length).any():
        return cells
    meant = micros.copy()
    for chosen in _batches(cells):
        if moved := _ask(client, model, cells, chosen).time:
            meant[chosen] = np.frombuffer(moved, "<i8")
    gaps = np.isnan(cells.values)
    meant[gaps] = pd.Series(meant).groupby(micros).transform("max").to_numpy()[gaps]
    return replace(cells, times=from_micros(meant, cells.times.tz))


def step_count(model: model_pb2.Model, micros: Integers) -> int:
    """At least as many as these times span."""
    length = model.step.ToMicroseconds() or model.step_months * 30.44 * _DAY
    return int((micros.max() - micros.min()) / length) + 3


def times_after(model: model_pb2.Model, times: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """Those of the next steps, stamped as the last is: at 09:00, say, or on a month's last day."""
    if count < 1:
        raise InvalidArgument(f"the horizon is {count} steps; it must be at least 1")
    length = model.step.ToMicroseconds()
    if not _has_calendar_steps(model):
        last = int(to_micros(times).max())
        start = last - (last - model.step_origin.ToMicroseconds()) % length
        return from_micros(start + length * np.arange(1, count + 1), times.tz).as_unit(times.unit)
    clock = times.max().tz_localize(None)
    step: pd.DateOffset | pd.offsets.MonthEnd = pd.DateOffset(days=length // _DAY)
    if months := model.step_months:
        step = pd.offsets.MonthEnd(months) if clock.is_month_end else pd.DateOffset(months=months)
    later = pd.DatetimeIndex([clock + step * ahead for ahead in range(1, count + 1)])
    return later.tz_localize(times.tz, np.ones(count, bool), "shift_forward").as_unit(times.unit)
