"""Times the posterior precision's product as the paper's code makes it, with PyTorch's sparse one.

usage: torch_product.py cuda|cpu FOLDER

FOLDER holds the patterns that `benchmarks device --patterns` wrote. The values are random, since
they do not affect the time.
"""
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import torch

LANES = 16
LAGS = 2


def read_layer(path: Path, device: str) -> tuple[torch.Tensor, int]:
    """A matrix on the file's pattern, and the number of steps."""
    words = torch.frombuffer(bytearray(path.read_bytes()), dtype=torch.int32)
    steps, rows = words[:2].tolist()
    row_begin, columns = words[2:3 + rows].long(), words[3 + rows:].long()
    entries = torch.stack([torch.repeat_interleave(row_begin.diff()), columns])
    layer = torch.sparse_coo_tensor(entries, torch.rand(len(columns)) / 8, (rows, rows))
    return layer.coalesce().to_sparse_csr().to(device), steps


def product(layer: torch.Tensor, precision: torch.Tensor, x: torch.Tensor) -> torch.Tensor:
    """(FᵀSᵀS F + R⁻¹) x, with x as [node][step and lane]. One matrix stands for every layer."""
    innovation = x.clone()
    for shift in range(LANES, LANES * LAGS + 1, LANES):
        innovation[:, shift:] -= (layer @ x)[:, :-shift]
    weighed = layer @ (layer @ innovation)
    out = torch.addcmul(weighed, precision, x)
    for shift in range(LANES, LANES * LAGS + 1, LANES):
        out[:, :-shift] -= (layer @ weighed)[:, shift:]
    return out


def least_seconds(work: Callable[[], torch.Tensor]) -> float:
    """Of as many runs as fit in half a second, after one that sets things up."""
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < 0.5:
        start = time.perf_counter()
        work()[0, 0].item()  # Waits for the device.
        times.append(time.perf_counter() - start)
    return min(times[1:])


def main(device: str, folder: str) -> None:
    warnings.filterwarnings("ignore", message="Sparse")
    paths = sorted(Path(folder).glob("*.pattern"), key=lambda path: int(path.stem))
    if not paths:
        sys.exit(f"cause: {folder} has no patterns; the benchmark that writes them must run first")
    if device == "cuda" and not torch.cuda.is_available():
        print("cause: this PyTorch cannot use the GPU")
        sys.exit(77)
    for path in paths:
        layer, steps = read_layer(path, device)
        x, precision = torch.rand(2, layer.shape[0], steps * LANES, device=device)
        seconds = least_seconds(lambda: product(layer, precision, x))
        print(f"figure: {layer.shape[0]:>7} x {steps:<4} product {1e3 * seconds:.3f} ms")


if __name__ == "__main__":
    main(*sys.argv[1:])
