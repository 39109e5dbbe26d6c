"""What all of Client's methods share: the connection, and writing readings."""

import os
import warnings
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import grpc
import numpy as np
import pandas as pd

from . import _columns
from ._cells import Cells, id_text
from ._errors import InvalidArgument, RowsRefused, in_python_terms
from ._progress import with_progress
from ._servers import Servers
from ._settings import states_kinds
from .v1 import model_pb2, service_pb2

File = str | os.PathLike[str]
Ids = Hashable | Sequence[Hashable] | None

_ROWS_PER_WRITE = 20_000
_WHOLE_NETWORK = "*"


def id_list(nodes: Ids) -> list[str]:
    if nodes is None:
        return []
    listed: Any = nodes if pd.api.types.is_list_like(nodes) else [nodes]
    # To the server, none would mean all.
    if len(listed) == 0:
        raise InvalidArgument("nodes is empty; give some ids, or None for all")
    return [id_text(own) for own in listed]


def _addresses(server: str | Sequence[str]) -> list[str]:
    if isinstance(server, str):
        server = [server] if server.startswith(("unix:", "ipv4:", "ipv6:")) else server.split(",")
    return [own.strip() for own in server]


class Connection:
    def __init__(
        self,
        server: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        tls: bool | None = None,
        ca: File | None = None,
        certificate: File | None = None,
        key: File | None = None,
        timeout: float | None = None,
        retry_for: float = 10,
        progress: bool | None = None,
    ) -> None:
        variable = os.environ.get
        if token is None:
            path = variable("STDGMRF_TOKEN_FILE")
            token = Path(path).read_text() if path else variable("STDGMRF_TOKEN", "")
        files = {
            "STDGMRF_TLS_CA": ca or variable("STDGMRF_TLS_CA"),
            "STDGMRF_TLS_KEY": key or variable("STDGMRF_TLS_KEY"),
            "STDGMRF_TLS_CERT": certificate or variable("STDGMRF_TLS_CERT"),
        }
        if tls is None:
            tls = any(files.values()) or variable("STDGMRF_TLS", "").lower() not in (
                "",
                "0",
                "false",
            )
        if tls and bool(files["STDGMRF_TLS_KEY"]) != bool(files["STDGMRF_TLS_CERT"]):
            raise InvalidArgument("mutual TLS needs both a certificate and its key")
        texts = [Path(own).read_bytes() if tls and own else None for own in files.values()]
        credentials = grpc.ssl_channel_credentials(*texts) if tls else None
        addresses = _addresses(server or variable("STDGMRF_SERVER") or "127.0.0.1:50051")
        self._servers = Servers(addresses, credentials, token.strip(), timeout, retry_for)
        self._progress = progress
        # The same connection, as the command line takes it.
        self._variables = {
            "STDGMRF_SERVER": ",".join(addresses),
            "STDGMRF_TOKEN": token.strip(),
            "STDGMRF_RETRY_FOR": f"{retry_for}s",
            **({"STDGMRF_TLS": "1"} if tls else {}),
            **{name: os.fspath(own) for name, own in files.items() if tls and own},
        }
        self._timeout = timeout

    def close(self) -> None:
        self._servers.close()

    def describe(self, model: str, *, network: bool = False) -> model_pb2.Model:
        """The API's own message, with the sensors and edges only if `network`."""
        view = service_pb2.MODEL_VIEW_FULL if network else service_pb2.MODEL_VIEW_BASIC
        request = service_pb2.GetModelRequest(name=f"models/{model}", view=view)
        message: model_pb2.Model = self._servers.call("GetModel", model, request)
        return message

    def _write(self, model: str, cells: Cells, covariate: str = "") -> int:
        one_column = bool(covariate) and len(cells.node_ids) == 1
        described = self.describe(model, network=one_column)
        needs_kinds = cells.spans is not None or states_kinds(described) or described.references
        if not described.status.takes_columns or (needs_kinds and not described.status.takes_kinds):
            raise _columns.too_old()
        if cells.times.tz is None and described.time_zone not in ("", "UTC"):
            raise InvalidArgument(
                f"the times have no zone, and the model's is {described.time_zone}; say which they "
                "are in with tz_localize"
            )
        if one_column and all(own.id != cells.node_ids[0] for own in described.network.sensors):
            cells.node_ids[0] = _WHOLE_NETWORK
        present = np.flatnonzero(~np.isnan(cells.values))
        starts = range(0, len(present), _ROWS_PER_WRITE)
        stored = early = 0
        refused: list[tuple[Any, str, str]] = []
        progress = self._progress if len(starts) > 1 else False
        for start in with_progress(starts, "Storing", progress, lambda own: own / len(present)):
            chosen = present[start:start + _ROWS_PER_WRITE]
            request = service_pb2.WriteObservationsRequest(
                model=described.name,
                columns=_columns.pack(cells, chosen),
                # Readings that came without a name must not be taken for those of a later one.
                names_first_quantity=described.status.reading_count + stored == 0,
            )
            request.columns.covariate.values.append(covariate)
            response = self._servers.call("WriteObservations", model, request)
            stored += response.accepted_count
            early += response.early_count
            for own in response.rejections:
                cell = chosen[own.index]
                node = cells.node_ids[cells.nodes[cell]]
                refused.append((cells.times[cell], node, in_python_terms(own.message)))
        if early:
            warnings.warn(f"{early} readings are ahead of the server's clock", stacklevel=3)
        if refused:
            error = RowsRefused(
                f"{len(present) - stored} of {len(present)} values were refused; the first, at "
                f"{refused[0][0]}, since {refused[0][2]}"
            )
            error.rows = pd.DataFrame(refused, columns=["time", "node", "reason"])
            error.stored = stored
            raise error
        return stored
