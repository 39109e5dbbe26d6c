"""Registers three sensors, writes two days of readings, and prints the estimates in a gap.

From the root of the checkout, with a server running:

    pip install grpcio-tools
    mkdir stubs
    python -m grpc_tools.protoc -Iproto --python_out=stubs --pyi_out=stubs \\
        --grpc_python_out=stubs proto/stdgmrf/v1/*.proto
    PYTHONPATH=stubs python client/python/example.py 127.0.0.1:50051
"""

import math
import os
import sys

import grpc
from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp
from stdgmrf.v1 import model_pb2, query_pb2, service_pb2, service_pb2_grpc

START = 1_704_067_200  # 2024-01-01
HOUR = 3600
STATIONS = {"harbour": (53.54, 9.97), "park": (53.59, 10.02), "airport": (53.63, 9.99)}


def readings() -> list[service_pb2.Observation]:
    """A daily wave. The park is silent for six hours."""
    return [
        service_pb2.Observation(
            sensor=name,
            time=Timestamp(seconds=START + hour * HOUR),
            value=10 + offset + 4 * math.sin(hour / 3.82) + 0.1 * math.sin(hour**2 + offset),
        )
        for hour in range(48)
        for offset, name in enumerate(STATIONS)
        if not (name == "park" and 30 <= hour < 36)
    ]


def main(address: str) -> None:
    token = os.environ.get("STDGMRF_TOKEN")
    metadata = (("authorization", f"Bearer {token}"),) if token else ()
    channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
    service = service_pb2_grpc.InferenceServiceStub(channel)

    sensors = [
        model_pb2.Sensor(id=name, lat_lng=model_pb2.LatLng(latitude=lat, longitude=lon))
        for name, (lat, lon) in STATIONS.items()
    ]
    model = model_pb2.Model(network=model_pb2.Network(sensors=sensors), step=Duration(seconds=HOUR))
    create = service_pb2.CreateModelRequest(model_id="example", model=model)
    name = service.CreateModel(create, metadata=metadata).name

    write = service_pb2.WriteObservationsRequest(model=name, observations=readings())
    for rejection in service.WriteObservations(write, metadata=metadata).rejections:
        print(f"row {rejection.index}: {rejection.message}", file=sys.stderr)

    # The first query trains the model.
    query = query_pb2.QueryPosteriorRequest(model=name, sensors=["park"])
    for part in service.QueryPosterior(query, metadata=metadata):
        for row in part.estimates:
            if not row.HasField("observed"):
                print(f"{row.time.ToJsonString()} {row.mean:.2f} {row.lower:.2f} {row.upper:.2f}")

    service.DeleteModel(service_pb2.DeleteModelRequest(name=name), metadata=metadata)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051")
