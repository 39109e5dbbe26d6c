"""Puts the API's stubs in the wheel, and the programs too if STDGMRF_WHEEL_BIN has them."""

import os
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CustomBuildHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        checkout = Path(self.root).parents[1]
        protos = sorted(map(str, checkout.glob("proto/stdgmrf/v1/*.proto")))
        if not protos:
            raise FileNotFoundError("build this from a whole checkout, since it needs proto/")
        self.stubs = tempfile.TemporaryDirectory()
        outputs = [f"--{kind}_out={self.stubs.name}" for kind in ("python", "pyi", "grpc_python")]
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{checkout / 'proto'}"]
        subprocess.run([*protoc, *outputs, *protos], check=True)
        Path(self.stubs.name, "stdgmrf/v1/__init__.py").touch()
        included = build_data["force_include"]
        included[f"{self.stubs.name}/stdgmrf/v1"] = "stdgmrf/v1"
        included[str(checkout / "LICENSE")] = "stdgmrf/LICENSE"
        protobuf = ".".join(installed_version("protobuf").split(".")[:2])
        build_data["dependencies"] += [
            f"grpcio>={installed_version('grpcio-tools')}",
            f"protobuf>={protobuf}",
        ]
        if programs := os.environ.get("STDGMRF_WHEEL_BIN"):
            included[programs] = "stdgmrf/bin"
            build_data["pure_python"] = False
            build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_")
