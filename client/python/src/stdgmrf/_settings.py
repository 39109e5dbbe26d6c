"""Puts keyword arguments into a model's message."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from pandas.api.types import is_list_like

from ._cells import id_text, named
from ._errors import InvalidArgument
from ._frames import as_pandas
from ._network import Nodes, Table, composites_of, edges_of, sensors_of
from ._times import months_or_duration, timestamp
from .v1 import model_pb2, service_pb2

# Names, or names with fields of the API's Quantity: {"humidity": {"low": 0, "high": 100}}.
Quantities = Sequence[str] | Mapping[str, Mapping[str, Any]]

_LENGTHS = ("retrain_interval", "retention", "hold_time")
_OF_MODEL = (
    "window_steps", "allow_future", "self_registration_limit", "holidays", "references",
    "retrain_interval", "retention",
)
_OF_FIRST_QUANTITY = (
    "kind", "hold_time", "unit", "low", "high", "circular_period", "thresholds", "outlook_steps",
)
_OF_NETWORK = ("longest_edge", "nearest_neighbours")
_OF_OPTIONS = tuple(model_pb2.ModelOptions.DESCRIPTOR.fields_by_name)

CHANGEABLE = (*_OF_MODEL, *_OF_FIRST_QUANTITY, "transform")
SETTINGS = (
    *_OF_MODEL, *_OF_FIRST_QUANTITY, *_OF_NETWORK, *_OF_OPTIONS,
    "step_origin", "temporal_edges", "composites", "features",
)


def _days(dates: Any) -> list[str]:
    """The server checks text itself, so that a date is never read in the wrong order."""
    return [
        day if isinstance(day, str) else pd.Timestamp(day).date().isoformat()
        for day in ([dates] if isinstance(dates, str) else dates)
    ]


def _check_names(settings: Mapping[str, Any], known: Sequence[str]) -> None:
    for name in settings.keys() - known:
        raise InvalidArgument(f"there is no setting {name!r}; there are {', '.join(known)}")


def _set_fields(message: Any, settings: Mapping[str, Any], names: Sequence[str]) -> None:
    """Those of the settings that have these names. None clears a field."""
    for name in settings.keys() & names:
        value = settings[name]
        message.ClearField(name)
        if value is None:
            continue
        if name in _LENGTHS:
            months, value = months_or_duration("0s" if value == 0 else value)
            if months:
                raise InvalidArgument(f"{name} cannot be in months; give it in days")
        elif name == "holidays":
            value = _days(value)
        elif name == "references":
            value = [id_text(own) for own in (value if is_list_like(value) else [value])]
        elif name == "thresholds" and isinstance(value, Mapping):
            value = [{"label": label, "value": own} for label, own in value.items()]
        elif (choices := message.DESCRIPTOR.fields_by_name[name].enum_type) and isinstance(
            value, str
        ):
            words = {own.name.split("_")[-1].lower(): own.number for own in choices.values[1:]}
            if value not in words:
                raise InvalidArgument(f"{name} is {value!r}; it must be one of {', '.join(words)}")
            value = words[value]
        message.MergeFrom(type(message)(**{name: value}))


def _set_quantities(
    model: model_pb2.Model, quantities: Quantities | None, of_first: Mapping[str, Any]
) -> list[str]:
    """A quantity that the model has is changed, and any other added.

    Returns the presets of thresholds, as the command line takes them, since it has their tables.
    """
    changes: list[tuple[model_pb2.Quantity, Mapping[str, Any]]] = []
    for name in [quantities] if isinstance(quantities, str) else quantities or []:
        found = [own for own in model.quantities if own.name == name]
        fields = quantities[name] if isinstance(quantities, Mapping) else {}
        changes.append((found[0] if found else model.quantities.add(name=name), fields))
    if of_first:
        changes.append(
            (model.quantities[0] if model.quantities else model.quantities.add(), of_first)
        )
    presets = []
    for quantity, fields in changes:
        names = list(quantity.DESCRIPTOR.fields_by_name)
        _check_names(fields, names)
        if isinstance(preset := fields.get("thresholds"), str):
            presets.append(f"{quantity.name}:{preset}" if quantity.name else preset)
            names.remove("thresholds")
        _set_fields(quantity, fields, names)
    return presets


def new_model(
    model: model_pb2.Model,
    nodes: Nodes,
    edges: Table,
    quantities: Quantities | None,
    settings: Mapping[str, Any],
) -> list[str]:
    """Completes one that has its steps. Returns the presets that are still to be set."""
    _check_names(settings, SETTINGS)
    features = settings.get("features") or []
    features = [features] if isinstance(features, str) else features
    for name in features:
        if named(getattr(as_pandas(nodes), "columns", []), [name.lower()]) is None:
            raise InvalidArgument(f"features names {name!r}, which is no column of nodes")
    network = model.network
    network.sensors.extend(sensors_of(nodes, features) + composites_of(settings.get("composites")))
    network.edges.extend(edges_of(edges))
    network.temporal_edges.extend(edges_of(settings.get("temporal_edges")))
    _set_fields(network, settings, _OF_NETWORK)
    _set_fields(model, settings, _OF_MODEL)
    _set_fields(model.options, settings, _OF_OPTIONS)
    if (origin := timestamp(settings.get("step_origin"), model.time_zone)) is not None:
        model.step_origin.CopyFrom(origin)
    of_first = {name: settings[name] for name in settings.keys() & _OF_FIRST_QUANTITY}
    return _set_quantities(model, quantities, of_first)


def apply_changes(
    request: service_pb2.UpdateModelRequest,
    quantities: Quantities | None,
    settings: Mapping[str, Any],
) -> list[str]:
    """The same, for a request that holds the model as it is."""
    _check_names(settings, CHANGEABLE)
    if not settings and not quantities:
        raise InvalidArgument(f"give what to change: quantities, {', '.join(CHANGEABLE)}")
    _set_fields(request.model, settings, _OF_MODEL)
    of_first = {name: settings[name] for name in settings.keys() - _OF_MODEL}
    request.update_mask.paths.extend(sorted(settings.keys() & _OF_MODEL))
    request.update_mask.paths.extend(["quantities"] if quantities or of_first else [])
    return _set_quantities(request.model, quantities, of_first)


def states_kinds(model: model_pb2.Model) -> bool:
    """Whether some quantity's readings are not levels."""
    return any(own.kind > model_pb2.READING_KIND_LEVEL for own in model.quantities)
