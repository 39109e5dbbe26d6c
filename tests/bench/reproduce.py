"""Repeats the paper's simulated experiments through the real server and client.

Rewrites docs/paper/results.md and docs/paper/sweeps.svg. Run it with ./dev reproduce.
"""

import argparse
import csv
import io
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from os import cpu_count
from pathlib import Path

import numpy as np
from exact_posterior import NOISE, SIDE, Array, exact_posterior, gaussian_crps, true_transition
from report import Results, Setting, write_plot, write_tables

ROOT = Path(__file__).resolve().parents[2]
PAPER_FLAGS = f"--plain --noise {NOISE} --order 1 --retrain-every 0"
MODEL_FLAGS = {
    "time only": "--temporal ar --spatial-layers 0",
    "space only": "--temporal none --per-step",
    "advection": "--temporal advection",
    "neural": "--temporal neural",
    "advection, ELBO": "--temporal advection --trainer elbo",
    "neural, ELBO": "--temporal neural --trainer elbo",
}
WIDTHS = (6, 9, 12)
DEPTHS = (1, 2, 4, 8)


@dataclass(frozen=True)
class Case:
    """One simulation, with the hidden cells in the order of hidden.csv."""

    directory: Path
    cells: list[tuple[str, str]]
    values: Array
    exact_mean: Array
    exact_sd: Array


def client(*arguments: object) -> str:
    command = [str(ROOT / "build/bin/stdgmrf"), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(f"{' '.join(command)}\n{result.stderr}")
    return result.stdout


@contextmanager
def server(directory: Path) -> Iterator[str]:
    """Yields the address of a one-thread server; several of them share the cores best."""
    flags = "--listen 127.0.0.1:0 --http off --threads 1 --log-level error --data-dir".split()
    command = [str(ROOT / "build/bin/stdgmrf-server"), *flags, tempfile.mkdtemp(dir=directory)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        try:
            yield process.stdout.readline().split()[1].removeprefix("grpc=")
        finally:
            process.terminate()


def rows_of(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text)))


def node_index(node: str) -> int:
    x, y = node.removeprefix("c").split("_")
    return int(x) * SIDE + int(y)


def simulate(scratch: Path, width: int, seeds: int) -> list[Case]:
    directories = [scratch / f"width{width}-seed{seed}" for seed in range(seeds)]
    for seed, directory in enumerate(directories):
        client("simulate", directory, "--mask-width", width, "--seed", seed)
    tables = [np.genfromtxt(d / "readings.csv", delimiter=",")[1:, 1:] for d in directories]
    means, sd = exact_posterior(np.stack(tables, axis=-1))
    cases = []
    for seed, directory in enumerate(directories):
        hidden = rows_of((directory / "hidden.csv").read_text())
        cells = [(row["time"], row["node"]) for row in hidden]
        values = np.array([float(row["value"]) for row in hidden])
        cases.append(Case(directory, cells, values, means[:, seed], np.hypot(sd, NOISE)))
    return cases


def fit_and_score(setting: Setting, case: Case) -> dict[str, float]:
    files = case.directory
    flags = f"{PAPER_FLAGS} {MODEL_FLAGS[setting.model]} --temporal-layers {setting.depth}".split()
    with server(files) as address:
        network = ("--nodes", files / "nodes.csv", "--edges", files / "edges.csv")
        client("--server", address, "create", "m", *network, "--step", "1h", *flags)
        client("--server", address, "ingest", "m", files / "readings.csv")
        client("--server", address, "train", "m")
        answer = rows_of(client("--server", address, "query", "m", "--with-noise"))
        weights = rows_of(client("--server", address, "stencil", "m", "--node", "c15_15"))
    by_cell = {(row["time"], row["node"]): row for row in answer}
    mean, sd = (np.array([float(by_cell[c][key]) for c in case.cells]) for key in ("mean", "sd"))
    scores = {
        "rmse_mu": float(np.sqrt(np.mean((mean - case.exact_mean) ** 2))),
        "rmse_sd": float(np.sqrt(np.mean((sd - case.exact_sd) ** 2))),
        "crps": gaussian_crps(mean, sd, case.values),
    }
    if weights:
        learned = np.zeros(SIDE * SIDE)
        for row in weights:
            learned[node_index(row["node"])] = float(row["weight"])
        true = true_transition()[node_index("c15_15")]
        scores["stencil"] = float(np.corrcoef(learned, true)[0, 1])
    print(setting, files.name, scores, file=sys.stderr)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=ROOT / "docs/paper")
    arguments = parser.parse_args()

    table = [Setting(model, 4 if "only" not in model else 1, 9) for model in MODEL_FLAGS]
    by_width = [Setting(s.model, s.depth, width) for s in table[:4] for width in WIDTHS]
    by_depth = [Setting(model, depth, 9) for model in ("advection", "neural") for depth in DEPTHS]
    results: Results = {}
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(cpu_count()) as pool:
        cases = {width: simulate(Path(scratch), width, arguments.seeds) for width in WIDTHS}
        jobs = {
            setting: [pool.submit(fit_and_score, setting, case) for case in cases[setting.width]]
            for setting in dict.fromkeys(table + by_width + by_depth)
        }
        for setting, futures in jobs.items():
            results[setting] = [future.result() for future in futures]
    exact = Setting("exact posterior", 0, 9)
    results[exact] = [{"crps": gaussian_crps(c.exact_mean, c.exact_sd, c.values)} for c in cases[9]]

    arguments.out.mkdir(parents=True, exist_ok=True)
    write_tables(arguments.out / "results.md", results, [*table, exact], by_width, by_depth)
    write_plot(arguments.out / "sweeps.svg", results, by_width, by_depth)


if __name__ == "__main__":
    main()
