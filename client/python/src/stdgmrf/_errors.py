"""Exceptions, each with a message that names the cause and the fix."""

import re

import pandas as pd


class Error(Exception):
    """The base of all the others."""


class InvalidArgument(Error, ValueError):
    """The input is wrong, or a range reaches too far."""


class NotFound(Error):
    """There is no such model, sensor or quantity."""


class AlreadyExists(Error):
    """The model's name is taken."""


class FailedPrecondition(Error):
    """The model is not ready for that, as when it has no readings."""


class ResourceExhausted(Error):
    """A limit of the server's was passed, or its disk is full."""


class NotAllowed(Error):
    """The token is missing or wrong, or lacks the role."""


class Unavailable(Error):
    """No server answers, or its database is away."""


class DeadlineExceeded(Error):
    """The server did not finish within the client's timeout."""


class RowsRefused(Error):
    """Some values of a write were refused. The others are stored.

    `rows` has the time, node and reason of up to 1,000 from each batch.
    """

    rows = pd.DataFrame(columns=["time", "node", "reason"])
    stored: int | None = None


BY_STATUS_CODE: dict[str, type[Error]] = {
    "ALREADY_EXISTS": AlreadyExists,
    "DEADLINE_EXCEEDED": DeadlineExceeded,
    "FAILED_PRECONDITION": FailedPrecondition,
    "INVALID_ARGUMENT": InvalidArgument,
    "NOT_FOUND": NotFound,
    "OUT_OF_RANGE": InvalidArgument,
    "PERMISSION_DENIED": NotAllowed,
    "RESOURCE_EXHAUSTED": ResourceExhausted,
    "UNAUTHENTICATED": NotAllowed,
    "UNAVAILABLE": Unavailable,
}

BY_EXIT_CODE: dict[int, type[Error]] = {
    2: InvalidArgument, 3: RowsRefused, 4: Unavailable, 5: NotAllowed,
}

# These are given when a server is started, and stay as they are.
_OF_THE_SERVER = ("max-", "memory-budget", "role", "store-", "data-dir")
_RENAMED = {
    "from": "start", "to": "end", "first_time": "start", "last_time": "end",
    "horizon_steps": "horizon", "time_zone": "timezone",
}
_SWITCHES = ("allow-future", "merge-rows", "follow-moves", "sensor-per-file", "skip-bad-rows",
             "overwrite", "skip-existing", "trust-readings")
# What follows a flag is its value if it looks like one of these, and else the sentence's next word.
_VALUE = (
    r""""[^"]*"|'[^']*'|[@+-]?\d(?:[\w:.-]*\w)?|\w+(?:,[\w.]+)+"""
    r"|(?:total|counter|held|level|hour|day|month|cpu|auto)\b"
)
# Quoted text is the user's own.
_TERM = re.compile(rf'(?P<flag>(?<![\w-])--[a-z][a-z-]*)(?: (?P<value>{_VALUE}))?|"[^"]*"|\w+_\w+')


def in_python_terms(message: str) -> str:
    """With keyword arguments in place of the command line's flags, and of the API's fields."""

    def argument(found: re.Match[str]) -> str:
        if not found["flag"] or (name := found["flag"][2:]).startswith(_OF_THE_SERVER):
            return _RENAMED.get(found[0], found[0])
        value = found["value"] or ("True" if name in _SWITCHES else "")
        if not re.fullmatch(r"""|True|-?[\d.]+|["'].*""", value):
            value = f'"{value}"'
        return f"{_RENAMED.get(name, name).replace('-', '_')}={value}"

    return _TERM.sub(argument, message)
