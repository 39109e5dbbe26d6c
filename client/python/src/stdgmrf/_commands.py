"""What only the command line does, such as reading a logger's file, run with Python's arguments."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from typing import Any

from ._connection import Connection, File
from ._errors import BY_EXIT_CODE, Error, InvalidArgument, in_python_terms
from ._programs import environment, program

# These take one text with commas, whereas other lists repeat their flag.
_JOINED = ("columns", "lines", "bounds", "month_names")


def _flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        flag = "--" + name.rstrip("_").replace("_", "-")
        if isinstance(value, Mapping):
            value = [f"{key}={own}" for key, own in value.items()]
        listed = value if isinstance(value, (list, tuple)) else [value]
        if name in _JOINED and listed is value:
            listed = [",".join("" if own is None else str(own) for own in value)]
        for own in listed:
            if own is not None and own is not False:
                words.append(flag if own is True else f"{flag}={own}")
    return words


def _run(
    command: str, arguments: list[Any], options: Mapping[str, Any], variables: Mapping[str, str]
) -> tuple[bytes, Error | None]:
    """Passes its notes on as they come."""
    # After the two dashes, no name or path can be taken for a flag.
    words = [program("stdgmrf"), command, *_flags(options)]
    words += ["--", *map(str, arguments)] if arguments else []
    said: list[str] = []
    with tempfile.TemporaryFile() as output, subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE,
        env={**environment(), **variables}, text=True, errors="replace",
    ) as process:
        try:
            for line in map(in_python_terms, process.stderr or []):
                if line.startswith("stdgmrf: "):
                    said = [line.removeprefix("stdgmrf: ")]
                else:
                    said = [*said[-1:], line]
                    sys.stderr.write(line)
        except BaseException:
            process.terminate()
            raise
        code = process.wait()
        output.seek(0)
        error = BY_EXIT_CODE.get(code, Error)(said[0].strip() if said else "") if code else None
        return output.read(), error


def inspect(*files: File, **options: Any) -> dict[str, Any]:
    """How the files would be read, and what they hold, as `stdgmrf inspect` says it.

    The options are its flags, with underscores. Trouble with a file is in "error" and "faults".
    """
    output, error = _run("inspect", list(files), {**options, "format": "json"}, {})
    if not output:
        raise error or InvalidArgument("give a file")
    found: dict[str, Any] = json.loads(output)
    for name in ("notes", "faults"):
        found[name] = list(map(in_python_terms, found[name]))
    return {**found, "error": in_python_terms(found["error"])}


def simulate(directory: File, **options: Any) -> None:
    """Writes the paper's advection-diffusion data, as `stdgmrf simulate` does."""
    if error := _run("simulate", [directory], options, {})[1]:
        raise error


class Commands(Connection):
    def run(self, command: str, *arguments: Any, **options: Any) -> bytes:
        """Runs any command of the command line on this connection, and returns its output.

        The options are its flags, with underscores: True for a switch, and a list or a mapping for
        one that is repeated.
        """
        if self._timeout is not None:
            options = {"timeout": f"{self._timeout}s", **options}
        output, error = _run(command, list(arguments), options, self._variables)
        if error:
            raise error
        return output

    def ingest(self, model: str, *files: File, **options: Any) -> None:
        """Stores the readings of files, as `inspect` reads them.

        RowsRefused comes after all the good values are stored. It lists no rows: the first causes
        have been printed.
        """
        self.run("ingest", model, *files, **options)

    def subscribe(self, model: str, *, broker: str, topic: str | list[str], **options: Any) -> None:
        """Stores the readings of an MQTT broker's messages, until it is interrupted."""
        self.run("subscribe", model, broker=broker, topic=topic, **options)

    def publish(self, model: str, *, broker: str, **options: Any) -> None:
        """Sends fresh estimates to an MQTT broker, until it is interrupted."""
        self.run("publish", model, broker=broker, **options)

    def feed(self, model: str, **options: Any) -> None:
        """Creates a simulated network, and sends its readings for `count` steps, or for ever."""
        self.run("feed", model, **options)

    def export_model(self, model: str, file: File, *, overwrite: bool = False) -> None:
        """Writes it to a file, with its readings and versions."""
        self.run("export", model, file, overwrite=overwrite)

    def import_model(self, model: str, file: File) -> None:
        self.run("import", model, file)

    def backup(self, file: File, *, overwrite: bool = False) -> None:
        """Writes all models to a file."""
        self.run("backup", file, overwrite=overwrite)

    def restore(self, file: File, *, skip_existing: bool = False) -> None:
        self.run("restore", file, skip_existing=skip_existing)
