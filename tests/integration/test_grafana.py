"""The dashboards against Grafana's own models, which Grafana generates from its schemas."""

import enum
import json
import sys
import typing

import pytest
from conftest import ROOT
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models import dashboard, table, timeseries

register_default_plugins()
BOARDS = {path.stem: path.read_text() for path in (ROOT / "deploy/grafana/dashboards").iterdir()}


def written(model):
    return json.loads(JSONEncoder().encode(model))


def lost(given, kept, path=""):
    """Where `given` has something that `kept` lacks."""
    if isinstance(given, dict) and isinstance(kept, dict):
        pairs = [(key, given[key], kept.get(key)) for key in given]
    elif isinstance(given, list) and isinstance(kept, list) and len(given) == len(kept):
        pairs = zip(range(len(given)), given, kept)
    else:
        return [] if given == kept else [path]
    return [own for key, one, other in pairs for own in lost(one, other, f"{path}/{key}")]


def strange_words(model):
    """Values that the enum of their field does not have."""
    if isinstance(model, list):
        return [word for own in model for word in strange_words(own)]
    if not hasattr(model, "to_json"):
        return []
    words = []
    hints = typing.get_type_hints(type(model), vars(sys.modules[type(model).__module__]))
    for name, hint in hints.items():
        value = getattr(model, name)
        for kind in [hint, *typing.get_args(hint)]:
            if isinstance(kind, enum.EnumMeta) and value not in [None, *kind]:
                words.append(value)
        words += strange_words(value)
    return words


def faults_of(text):
    board = json.loads(text)
    model = dashboard.Dashboard.from_json(board)
    faults = lost(board, written(model)) + strange_words(model)
    # The schema leaves overrides open, so they are checked as the panel's own defaults.
    for panel in board["panels"]:
        for override in panel.get("fieldConfig", {}).get("overrides", []):
            for own in override["properties"]:
                custom, _, name = own["id"].rpartition(".")
                module = {"table": table, "timeseries": timeseries}[panel["type"]]
                config = (module if custom else dashboard).FieldConfig.from_json
                given = {name: own["value"]}
                faults += lost(given, written(config(given))) + strange_words(config(given))
    return faults


@pytest.mark.parametrize("name", BOARDS)
def test_grafana_knows_every_field_and_word(name):
    assert faults_of(BOARDS[name]) == []


@pytest.mark.parametrize(
    "word", ["allLayers", "fillBelowTo", "continuous-blues", "points", "sortBy", "gridPos"]
)
def test_a_slip_would_be_found(word):
    assert faults_of(BOARDS["sensors"].replace(f'{word}"', f'{word}x"'))


def test_a_map_may_zoom_in_on_a_town():
    # Grafana takes a fitted view's zoom as its limit, and the default shows the whole world.
    maps = [own for own in json.loads(BOARDS["sensors"])["panels"] if own["type"] == "geomap"]
    assert maps and all(own["options"]["view"]["zoom"] >= 14 for own in maps)
