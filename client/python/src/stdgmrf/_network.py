"""Turns tables of nodes, edges and areas into the API's messages."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from ._cells import ID_NAMES, id_text, named
from ._errors import InvalidArgument
from ._frames import as_pandas, is_of, shapes_of, with_positions
from .v1 import model_pb2, query_pb2

# A DataFrame of pandas, Polars or GeoPandas.
Table = Any
# That, or a list of ids.
Nodes = Any

# Data sets write these where they do not know a site's elevation. NetCDF fills with 1e20 and more.
_UNKNOWN_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -32768)
_LARGEST_FEATURE = 1e15


def _sensor(identifier: str, row: dict[Any, Any], features: Sequence[str]) -> model_pb2.Sensor:
    sensor = model_pb2.Sensor(id=identifier)

    def take(*names: str) -> Any:
        return row.pop(named(row, names), None)

    latitude, longitude = take("lat", "latitude"), take("lon", "lng", "longitude")
    x, y = take("x"), take("y")
    try:
        if (latitude, longitude) != (None, None):
            sensor.lat_lng.latitude, sensor.lat_lng.longitude = float(latitude), float(longitude)
        elif (x, y) != (None, None):
            sensor.point.x, sensor.point.y = float(x), float(y)
        for name in ["elevation", *features]:
            if (cell := take(name.lower())) is None or float(cell) in _UNKNOWN_CODES:
                continue
            if abs(float(cell)) <= _LARGEST_FEATURE:
                sensor.features[name] = float(cell)
    except (TypeError, ValueError):
        raise InvalidArgument(
            f"node {identifier!r} needs numbers for both lat and lon, or x and y, and for any "
            "elevation or other feature"
        ) from None
    sensor.display_name = id_text(take("name") or "")
    sensor.labels.update({str(label): id_text(text) for label, text in row.items()})
    return sensor


def _rows_by_id(table: pd.DataFrame, names: Sequence[str]) -> list[tuple[str, dict[Any, Any]]]:
    """The ids are in a column with one of these names, or else the index."""
    if (label := named(table.columns, names)) is not None:
        table = table.set_index(label)
    rows = table.to_dict("records") if len(table.columns) else [{}] * len(table)
    return [
        (id_text(own), {label: cell for label, cell in row.items() if pd.isna(cell) is not True})
        for own, row in zip(table.index, rows)
    ]


def sensors_of(
    nodes: Nodes, features: Sequence[str] = (), geographic: bool = True
) -> list[model_pb2.Sensor]:
    """Columns that are neither positions nor features become labels."""
    table = with_positions(nodes, geographic)
    if not isinstance(table, pd.DataFrame):
        return [model_pb2.Sensor(id=id_text(own)) for own in table]
    return [_sensor(own, row, features) for own, row in _rows_by_id(table, ("id", *ID_NAMES))]


def sites_for(model: model_pb2.Model, nodes: Nodes) -> list[model_pb2.Sensor]:
    """Further sensors or places, with the model's features and its kind of positions."""
    return sensors_of(nodes, model.status.site_features, model.status.geographic)


def _records(table: Table, name: str, columns: Sequence[str]) -> list[dict[Hashable, Any]]:
    if table is None:
        return []
    frame = as_pandas(table)
    if not set(columns) <= set(frame.columns):
        raise InvalidArgument(f"{name} needs the columns {' and '.join(columns)}")
    return list(frame.to_dict("records"))


def edges_of(edges: Table) -> list[model_pb2.Edge]:
    return [
        model_pb2.Edge(
            source=id_text(row["source"]),
            target=id_text(row["target"]),
            weight=row.get("weight"),
            offset=model_pb2.Vector(x=row["dx"], y=row["dy"]) if {"dx", "dy"} <= set(row) else None,
        )
        for row in _records(edges, "edges", ["source", "target"])
    ]


def composites_of(terms: Table) -> list[model_pb2.Sensor]:
    sensors: dict[str, model_pb2.Sensor] = {}
    for row in _records(terms, "composites", ["sensor", "node", "weight"]):
        own = id_text(row["sensor"])
        sensor = sensors.setdefault(own, model_pb2.Sensor(id=own))
        sensor.terms.add(node=id_text(row["node"]), weight=row["weight"])
    return list(sensors.values())


def areas_for(model: model_pb2.Model, areas: Table) -> list[query_pb2.Area]:
    """Each is named by its `id` or `name`, or else the index. Other columns become labels."""
    if not is_of("geopandas", areas, "GeoDataFrame") or areas.empty:
        raise InvalidArgument("areas must be a GeoDataFrame of polygons; see geopandas.read_file")
    shapes, _ = shapes_of(areas, model.status.geographic)
    rows = _rows_by_id(pd.DataFrame(areas.drop(columns=areas.geometry.name)), ("id", "name"))
    messages = []
    for (own, row), shape in zip(rows, shapes):
        if getattr(shape, "geom_type", None) not in ("Polygon", "MultiPolygon"):
            raise InvalidArgument(f"area {own!r} is no polygon; points are places")
        area = query_pb2.Area(id=own, labels={str(key): id_text(cell) for key, cell in row.items()})
        for part in getattr(shape, "geoms", [shape]):
            polygon = area.polygons.add()
            for ring in [part.exterior, *part.interiors]:
                polygon.rings.add(x=ring.xy[0], y=ring.xy[1])
        messages.append(area)
    return messages


def respell_ids(network: model_pb2.Network, ids: list[str]) -> None:
    """pandas reads the id 007 as 7 in a column, but not in a heading. This undoes that."""
    listed = [own.id for own in network.sensors]
    if set(ids) <= set(listed):
        return
    plain = {own.lstrip("0"): own for own in ids if own.isdigit()}
    # Zeros that tell two ids apart are no accident.
    if len(plain) < sum(map(str.isdigit, ids)):
        return
    for sensor in network.sensors:
        sensor.id = plain.get(sensor.id.lstrip("0"), sensor.id)
    for edge in network.edges:
        edge.source = plain.get(edge.source.lstrip("0"), edge.source)
        edge.target = plain.get(edge.target.lstrip("0"), edge.target)
