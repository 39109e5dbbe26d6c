"""Packs the GPU kit and rehearses its check, so that the kit is not what breaks beside a GPU."""

import os
import re
import shutil
import subprocess

import pytest
from conftest import ROOT, run

# Nothing of the checkout is on this path, and no GPU is visible.
BARE = {"PATH": "/usr/bin:/bin", "CUDA_VISIBLE_DEVICES": ""}


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kit") / "with a space"
    folder.mkdir()
    run(ROOT / "dev", "gpu-kit")
    archive = ROOT / "build/gpu-kit.tar.gz"
    assert archive.stat().st_size < 35 << 20
    run("tar", "-xzf", archive, "-C", folder)
    return folder / "gpu-kit"


def check(kit, folder, *flags, **environment):
    """Returns the exit code, the outcome in each row of the table, and the table's last line."""
    done = subprocess.run([kit / "check", folder, *flags], env={**BARE, **environment},
                          capture_output=True, text=True)
    rows = dict(re.findall(r"^(\w.{23}) (passed|FAILED|not run)", done.stdout, re.M))
    last = (done.stdout or done.stderr).splitlines()[-1]
    return done.returncode, {name.strip(): outcome for name, outcome in rows.items()}, last


def test_the_rehearsal_passes(kit, tmp_path):
    flags = "--device", "cpu", "--case", "small", "--most-sensors", "100"
    code, rows, last = check(kit, tmp_path, *flags)
    report = (tmp_path / "report.txt").read_text()
    assert code == 0, report
    assert {name for name, outcome in rows.items() if outcome == "passed"} >= {
        "kernels", "streams", "fill small", "speed", "live"}
    assert last == "The rehearsal passed. No GPU was tested."
    assert all(text in report for text in ["EachKernel", "RMSE", "| 100 x 2000 |", "== Summary"])


def test_every_part_fails_without_a_gpu_and_says_why(kit, tmp_path):
    code, rows, last = check(kit, tmp_path)
    assert (code, last) == (1, "The check FAILED.")
    assert "passed" not in rows.values() and rows["kernels"] == rows["live"] == "FAILED"
    assert re.search(r"driver|GPU|CUDA", (tmp_path / "report.txt").read_text().split("Summary")[1])


def test_a_failure_hides_no_later_part(kit, tmp_path):
    broken = kit / "cases/broken"
    shutil.copytree(kit / "cases/small", broken)
    (broken / "readings.csv").write_text("time,c00_00\n")
    flags = "--device=cpu", "--part", "fill", "--case", "broken", "--case", "small"
    try:
        assert check(kit, tmp_path, *flags)[:2] == (
            1, {"fill broken": "FAILED", "fill small": "passed"})
    finally:
        shutil.rmtree(broken)


@pytest.mark.parametrize("script", ["exec sleep 600", "exit 0"])
def test_a_sanitizer_that_hangs_or_runs_nothing_fails(kit, tmp_path, script):
    (tmp_path / "compute-sanitizer").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "compute-sanitizer").chmod(0o755)
    flags = "--part", "sanitizer", "--timeout", "1"
    assert check(kit, tmp_path, *flags, PATH=f"{tmp_path}:{BARE['PATH']}")[:2] == (
        1, {"sanitizer memcheck": "FAILED", "sanitizer racecheck": "FAILED"})


@pytest.mark.parametrize("flags", [["--part", "all"], ["--case", "x"], ["--device"], ["--fast"]])
def test_a_mistaken_flag_is_refused(kit, tmp_path, flags):
    code, _, last = check(kit, tmp_path, *flags)
    assert code == 2 and "check --help" in last


def test_its_programs_load_nothing_from_the_host(kit, tmp_path):
    for program in (kit / "bin").iterdir():
        done = subprocess.run([program, "--help"], env={**BARE, "LD_DEBUG": "files"},
                              capture_output=True, text=True)
        # Before that, the launcher's shell and its tools report theirs.
        loaded = re.findall(r"calling init: (.*)", done.stderr.split(f"file={kit}/libexec", 1)[1])
        assert len(loaded) > 5 and all(path.startswith(f"{kit}/lib/") for path in loaded)
    os.symlink(kit / "bin/stdgmrf", tmp_path / "linked")
    (tmp_path / "in.csv").write_bytes(
        "time,Köln\n2024-01-01 00:00,1\n2024-01-01 01:00,\n2024-01-01 02:00,3\n".encode("cp1252"))
    filled = run(tmp_path / "linked", "fill", tmp_path / "in.csv", "--timezone", "Europe/Berlin",
                 env=BARE)
    assert "2023-12-31T23:00:00Z,Köln," in filled


def test_a_folder_that_is_no_case_is_refused(kit, tmp_path):
    done = subprocess.run([ROOT / "dev", "gpu-kit", "."], cwd=tmp_path,
                          capture_output=True, text=True)
    assert done.returncode == 1 and ". has no nodes.csv" in done.stderr
