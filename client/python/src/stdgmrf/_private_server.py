"""A server of one's own, on a socket in a temporary directory, for as long as a job takes."""

import contextlib
import re
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from ._client import Client
from ._errors import Unavailable
from ._programs import environment, program

# The shell waits for its input to end, which it does however Python ends, and then cleans up.
_GUARDIAN = """
directory=$1; shift
"$@" 2>"$directory/log" & server=$!
exec >&-
read -r _
kill -KILL $server; wait $server
rm -rf "$directory"
"""


@contextlib.contextmanager
def private_server(progress: bool | None, flags: Sequence[str] = ()) -> Iterator[Client]:
    binary = program("stdgmrf-server")
    # A socket's path may have 107 bytes, and gRPC reads it as a URI.
    usable = re.fullmatch(r"/[\w./-]{0,79}", tempfile.gettempdir(), re.ASCII)
    directory = tempfile.mkdtemp(prefix="stdgmrf-", dir=None if usable else "/tmp")
    address = f"unix:{directory}/socket"
    server = [binary, f"--listen={address}", "--http=off", f"--data-dir={directory}", *flags]
    with subprocess.Popen(
        ["/bin/sh", "-c", _GUARDIAN, "sh", directory, *server, "--log-level=error"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment(),
        start_new_session=True,  # Out of the reach of Ctrl-C, so that it lives to clean up.
    ) as guardian:
        try:
            # The server prints a line when it is ready.
            if not (guardian.stdout and guardian.stdout.readline()):
                reason = Path(directory, "log").read_text(errors="replace").strip()
                raise Unavailable(f"the private server did not start: {reason}")
            with Client(address, token="", tls=False, retry_for=0, progress=progress) as client:
                yield client
        finally:
            # With a line, since a forked child of Python's may hold the pipe open.
            guardian.communicate(b"\n")
