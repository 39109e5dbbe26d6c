"""The check of includes rejects what it should, through its real command line."""
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "lint/check_includes.py"


@pytest.mark.parametrize("path, include, complaint", [
    ("core/train/a.cc", '"core/graph/graph.h"', ""),
    ("core/solve/a.cc", "<Eigen/Core>", ""),
    ("core/solve/a.cc", '"core/corrections/volatility/volatility.h"', "core/solve may not"),
    ("core/model/layers/a.h", '"core/infer/fit.h"', "core/model may not"),
    ("core/data/a.h", '"../model/options.h"', "core/data may not"),
    ("core/infer/a.cc", "<grpcpp/server.h>", "core/infer may not"),
    ("server/data/a.cc", '"server/serving/registry.h"', "server/data may not"),
    ("client/input/a.cc", '"core/graph/graph.h"', "client/input may not"),
    ("client/input/table/a.cc", '"client/input/time/times.h"', "client/input/table may not"),
    ("core/misc/a.cc", "<vector>", "give its folder a place"),
])
def test_includes_follow_the_arrows(tmp_path, path, include, complaint):
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(f"#include {include}\n")
    done = subprocess.run([sys.executable, SCRIPT, path], cwd=tmp_path, capture_output=True,
                          text=True)
    assert done.returncode == (1 if complaint else 0)
    assert complaint in done.stderr
