"""Finds the server and the command line."""

import os
import shutil
from importlib import resources
from pathlib import Path

from ._errors import Unavailable


def program(name: str) -> str:
    bundled = Path(__file__).with_name("bin") / name
    found = str(bundled) if bundled.exists() else shutil.which(name)
    if found is None:
        raise Unavailable(
            f"{name} is not on the PATH. In a checkout of stdgmrf, run ./dev build and add "
            "build/bin to the PATH; or run ./dev package, and install the wheel in build/package, "
            "which has the programs inside"
        )
    return found


def environment() -> dict[str, str]:
    """Without the variables that are meant for another server, such as STDGMRF_STORE."""
    kept = {name: text for name, text in os.environ.items() if not name.startswith("STDGMRF_")}
    if not Path("/usr/share/zoneinfo/Europe").exists():
        kept.setdefault("TZDIR", str(resources.files("tzdata") / "zoneinfo"))
    return kept
