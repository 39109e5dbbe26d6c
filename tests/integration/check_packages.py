"""Each way of installing runs a `fill` outside the checkout. `./dev package check` runs this."""

import io
import subprocess

import pandas as pd
import pytest
from conftest import ROOT, run
from tables import gap_error, truth, with_gaps

PACKAGES = ROOT / "build/package"
WHOLE = truth().tz_convert("UTC").rename_axis("time")
GAPPY = with_gaps(WHOLE)
SCRIPT = """
import pandas, stdgmrf
assert stdgmrf.inspect("in.csv")["step"] == "1h"
print(stdgmrf.fill(pandas.read_csv("in.csv", index_col="time")).filled.to_csv())
"""


@pytest.fixture
def unpacked(tmp_path):
    """The folder of the Debian package's programs. apt must be able to meet its dependencies."""
    (package,) = PACKAGES.glob("stdgmrf_*.deb")
    run("apt-get", "install", "--simulate", package)
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    return tmp_path / "root/usr/bin"


def check_fill(folder, path, *command):
    GAPPY.to_csv(folder / "in.csv")
    filled = run(*command, cwd=folder, env={"PATH": f"{path}:/usr/bin:/bin"})
    assert gap_error(pd.read_csv(io.StringIO(filled), index_col="time"), GAPPY, WHOLE) < 0.2


def python_with(folder, requirement):
    run("/usr/bin/python3", "-m", "venv", folder / "python")
    subprocess.run([folder / "python/bin/pip", "install", "--quiet", requirement], check=True)
    return folder / "python/bin/python"


def test_the_debian_package(unpacked, tmp_path):
    check_fill(tmp_path, unpacked, "stdgmrf", "fill", "in.csv", "--format=filled")


def test_the_wheel(tmp_path):
    (wheel,) = PACKAGES.glob("stdgmrf-*.whl")
    check_fill(tmp_path, "/nowhere", python_with(tmp_path, wheel), "-c", SCRIPT)


def test_pip_from_git_beside_the_debian_package(unpacked, tmp_path):
    python = python_with(tmp_path, f"git+file://{ROOT}#subdirectory=client/python")
    check_fill(tmp_path, unpacked, python, "-c", SCRIPT)
