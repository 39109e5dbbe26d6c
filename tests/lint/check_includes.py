"""Fails on an include that runs against the arrows in docs/architecture.md.

usage: check_includes.py FILE...    (paths from the top of the checkout)
"""
import re
import sys
from pathlib import Path

# Each part may include itself, those that it lists, and whatever they may include.
USES: dict[str, list[str]] = {
    "base": [],
    "proto": ["base"],
    "core/backend": ["base"],
    "core/graph": ["core/backend"],
    "core/stats": ["core/graph"],
    "core/data": ["core/stats"],
    "core/model": ["core/data"],
    "core/screen": ["core/model"],
    "core/solve": ["core/model"],
    "core/corrections": ["core/model"],
    "core/infer": ["core/corrections", "core/screen", "core/solve"],
    "core/evaluate": ["core/infer"],
    "core/train": ["core/evaluate"],
    "server/log": ["base"],
    "server/access": ["base"],
    "server/store": ["databases", "base"],
    "server/admission": ["server/log"],
    "server/compute": ["server/admission", "core/train"],
    "server/spec": ["core/train", "proto"],
    "server/data": ["server/spec", "server/store"],
    "server/training": ["server/data", "server/compute"],
    "server/serving": ["server/training"],
    "server/transfer": ["server/serving"],
    "server/metrics": ["server/serving"],
    "server/query": ["server/serving"],
    "server/rpc": ["server/access", "server/metrics", "server/query", "server/transfer"],
    "server/http": ["server/access", "server/metrics", "server/query"],
    "server": ["server/rpc", "server/http"],
    "client/input": ["proto", "base"],
    "client/input/bytes": ["client/input"],
    "client/input/table": ["client/input/bytes"],
    "client/input/time": ["client/input/table"],
    "client/input/layout": ["client/input/time"],
    "client": ["client/input/layout"],
    "databases": [],
}
# Libraries that only some parts may know of.
LIBRARIES = {
    "stdgmrf/": "proto", "google/protobuf/": "proto", "grpc": "proto", "sqlite3": "databases",
    "libpq": "databases",
}
TOP_FOLDERS = {"base", "client", "proto", "tests", ".."}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)')


def part_of(path: str) -> str | None:
    """The part that holds a path, which is not in USES for a new folder. None if it is foreign."""
    for prefix, part in LIBRARIES.items():
        if path.startswith(prefix):
            return part
    folders = path.split("/")[:-1]
    if folders[:2] == ["client", "input"]:
        return "/".join(folders[:3])
    if folders[:1] in (["core"], ["server"]):
        return "/".join(folders[:2])
    return folders[0] if folders and folders[0] in TOP_FOLDERS else None


def allowed(part: str) -> set[str]:
    return {part}.union(*map(allowed, USES[part]))


def violations(path: str, text: str) -> list[str]:
    part = part_of(path)
    if part == "tests":
        return []
    if part not in USES:
        return [f"{path}: give its folder a place in tests/lint/check_includes.py"]
    found = []
    for number, line in enumerate(text.splitlines(), 1):
        match = INCLUDE.match(line)
        if match and (used := part_of(match[1])) and used not in allowed(part):
            found.append(f"{path}:{number}: {part} may not include {match[1]}")
    return found


if __name__ == "__main__":
    errors = [error for path in sys.argv[1:] for error in violations(path, Path(path).read_text())]
    sys.exit("\n".join(errors) or None)
