"""The servers that a client may call, and each call's way through them.

This ranks them as client/library/servers.cc does, so that both keep a model warm on the same one.
"""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import grpc

from ._errors import BY_STATUS_CODE, DeadlineExceeded, Error, Unavailable, in_python_terms
from .v1 import service_pb2, service_pb2_grpc

_AVOIDANCE_SECONDS = 10
_PAUSE_AFTER_ROUND = 0.25


def _rank(text: str) -> int:
    mixed = 0
    for byte in text.encode():
        mixed = (mixed ^ byte) * 0x9E3779B97F4A7C15 % 2**64
        mixed ^= mixed >> 32
    return mixed


def _connect(address: str, credentials: grpc.ChannelCredentials | None) -> grpc.Channel:
    options = {
        "grpc.max_receive_message_length": -1,
        "grpc.max_reconnect_backoff_ms": 2000,
        # These find a server that hangs.
        "grpc.min_reconnect_backoff_ms": 3000,
        "grpc.keepalive_time_ms": 15_000,
        "grpc.keepalive_timeout_ms": 5000,
        "grpc.http2.ping_timeout_ms": 5000,
        "grpc.http2.max_pings_without_data": 0,
        # A proxy cannot reach this machine's loopback.
        "grpc.enable_http_proxy": int(not address.startswith(("127.", "localhost:", "[::1]"))),
    }
    if credentials is None:
        return grpc.insecure_channel(address, list(options.items()))
    return grpc.secure_channel(address, credentials, list(options.items()))


@dataclass
class _Server:
    address: str
    channel: grpc.Channel
    stub: service_pb2_grpc.InferenceServiceStub
    avoid_until: float = 0


class Servers:
    def __init__(
        self,
        addresses: list[str],
        credentials: grpc.ChannelCredentials | None,
        token: str,
        timeout: float | None,
        retry_for: float,
    ) -> None:
        self._servers = []
        for address in addresses:
            channel = _connect(address, credentials)
            stub = service_pb2_grpc.InferenceServiceStub(channel)
            self._servers.append(_Server(address, channel, stub))
        self._token = token
        self._timeout = timeout
        self._retry_for = retry_for

    def close(self) -> None:
        for server in self._servers:
            server.channel.close()

    def call(self, method: str, model: str, request: Any) -> Any:
        """For a call that is safe to repeat."""
        return self._repeat(model, lambda server: self._unary(server, method, model, request))

    def call_once(self, method: str, model: str, request: Any) -> Any:
        """For one that is not. A harmless call first finds a server that answers."""
        name = f"models/{model}"

        def probe(server: _Server) -> _Server:
            try:
                self._unary(server, "GetModel", model, service_pb2.GetModelRequest(name=name))
            except Unavailable:
                raise
            except Error:
                pass
            return server

        return self._unary(self._repeat(model, probe), method, model, request)

    def read(self, method: str, model: str, request: Any, take: Callable[[Any], Any]) -> Any:
        """Returns what `take` makes of a streamed answer, which starts afresh if it breaks."""
        return self._repeat(model, lambda own: take(self._stream(own, method, model, request)))

    def follow(self, method: str, model: str, request: Any) -> Iterator[Any]:
        """Yields an endless stream, and None each time that it has broken and will start again."""
        heard = False
        while True:
            for server in self._in_turn(model):
                try:
                    for message in self._stream(server, method, model, request):
                        heard = True
                        yield message
                except Unavailable as error:
                    server.avoid_until = time.monotonic() + _AVOIDANCE_SECONDS
                    failure = error
                    yield None
            if not heard:
                raise failure
            time.sleep(_PAUSE_AFTER_ROUND)

    def _in_turn(self, model: str) -> Iterator[_Server]:
        """Each server at least once, and round and round for as long as calls are retried."""
        now = time.monotonic()
        order = sorted(
            self._servers, key=lambda own: (own.avoid_until > now, _rank(f"{own.address}/{model}"))
        )
        yield from order
        end = time.monotonic() + self._retry_for
        while time.monotonic() < end:
            time.sleep(_PAUSE_AFTER_ROUND)
            yield from order

    def _repeat(self, model: str, attempt: Callable[[_Server], Any]) -> Any:
        for server in self._in_turn(model):
            try:
                return attempt(server)
            except (Unavailable, DeadlineExceeded) as error:
                server.avoid_until = time.monotonic() + _AVOIDANCE_SECONDS
                if isinstance(error, DeadlineExceeded):
                    raise
                failure = error
        raise failure

    def _start(self, server: _Server, method: str, model: str, request: Any) -> Any:
        metadata = []
        # gRPC refuses a header with other characters.
        if self._token:
            token = self._token if re.fullmatch("[!-~]+", self._token) else "?"
            metadata.append(("authorization", f"Bearer {token}"))
        if re.fullmatch("[!-~]{1,64}", model):
            metadata.append(("stdgmrf-model", model))
        return getattr(server.stub, method)(request, timeout=self._timeout, metadata=metadata)

    def _unary(self, server: _Server, method: str, model: str, request: Any) -> Any:
        try:
            return self._start(server, method, model, request)
        except grpc.RpcError as error:
            raise self._translate(error) from None

    def _stream(self, server: _Server, method: str, model: str, request: Any) -> Iterator[Any]:
        call = self._start(server, method, model, request)
        try:
            yield from call
        except grpc.RpcError as error:
            raise self._translate(error) from None
        finally:
            call.cancel()

    def _translate(self, error: grpc.RpcError) -> Error:
        kind = BY_STATUS_CODE.get(error.code().name, Error)
        message = error.details()
        if kind is DeadlineExceeded:
            message = "the server did not finish in time; allow a longer timeout"
        # The server's own messages are fit to be shown, whereas gRPC's are a dump.
        if kind is Unavailable and not message.startswith(("storage:", "the server")):
            addresses = ",".join(own.address for own in self._servers)
            message = f"no answer from {addresses}; is the server running? Is tls set as it needs?"
        return kind(in_python_terms(message))
