"""Fills the gaps in sensor networks, with error bars.

    result = stdgmrf.fill(frame, nodes=stations)
    model = stdgmrf.fit(frame, nodes=stations)

These need no running server. Client talks to one, and stdgmrf.sklearn has an imputer.
"""

from importlib.metadata import version

from ._client import Client
from ._commands import inspect, simulate
from ._errors import (
    AlreadyExists,
    DeadlineExceeded,
    Error,
    FailedPrecondition,
    InvalidArgument,
    NotAllowed,
    NotFound,
    ResourceExhausted,
    RowsRefused,
    Unavailable,
)
from ._fill import evaluate, fill, fit
from ._model import Model, load
from ._result import Result

__version__ = version("stdgmrf")

__all__ = [
    "AlreadyExists",
    "Client",
    "DeadlineExceeded",
    "Error",
    "FailedPrecondition",
    "InvalidArgument",
    "Model",
    "NotAllowed",
    "NotFound",
    "ResourceExhausted",
    "Result",
    "RowsRefused",
    "Unavailable",
    "evaluate",
    "fill",
    "fit",
    "inspect",
    "load",
    "simulate",
]
