"""The tables and the plot of reproduce.py."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Setting:
    model: str
    depth: int
    width: int


# Each seed's scores, by name.
Results = dict[Setting, list[dict[str, float]]]

SCORES = ("rmse_mu", "rmse_sd", "crps", "stencil")
# Told apart by shape too, and by readers who are colour-blind.
STYLES = {
    "advection": ("#0072B2", "o"),
    "neural": ("#D55E00", "s"),
    "space only": ("#009E73", "^"),
    "time only": ("#777777", "v"),
}


def summary(runs: list[dict[str, float]], score: str) -> tuple[float, float]:
    values = [run[score] for run in runs]
    return float(np.mean(values)), float(np.std(values))


def table(results: Results, settings: list[Setting]) -> str:
    lines = [f"| model | layers | mask | {' | '.join(SCORES)} |", "|---" * (3 + len(SCORES)) + "|"]
    for setting in settings:
        runs = results[setting]
        cells = [
            "{:.4f} ± {:.4f}".format(*summary(runs, s)) if s in runs[0] else "" for s in SCORES
        ]
        layers = setting.depth if "stencil" in runs[0] else ""
        lines.append(f"| {setting.model} | {layers} | {setting.width} | {' | '.join(cells)} |")
    return "\n".join(lines)


def write_tables(
    path: Path,
    results: Results,
    main: list[Setting],
    by_width: list[Setting],
    by_depth: list[Setting],
) -> None:
    seeds = len(results[main[0]])
    path.write_text(
        "# The paper's simulated experiments\n\n"
        f"Written by `./dev reproduce`: the mean and sd over {seeds} seeds. "
        "[Accuracy](../accuracy.md) explains the columns.\n\n"
        f"{table(results, main)}\n\n"
        "![The error against mask width and depth, and the stencil's correlation](sweeps.svg)\n\n"
        f"## Mask width\n\n{table(results, [s for s in by_width if s not in main])}\n\n"
        f"## Depth\n\n{table(results, [s for s in by_depth if s not in main])}\n",
        encoding="utf-8",
    )


def write_plot(
    path: Path, results: Results, by_width: list[Setting], by_depth: list[Setting]
) -> None:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    panels = (
        (by_width, "width", "mask width", "rmse_mu", "RMSE against the exact mean"),
        (by_depth, "depth", "temporal layers", "rmse_mu", "RMSE against the exact mean"),
        (by_depth, "depth", "temporal layers", "stencil", "correlation with the true stencil"),
    )
    for axes, (settings, field, x_label, score, y_label) in zip(figure.subplots(1, 3), panels):
        for model in dict.fromkeys(s.model for s in settings):
            own = [s for s in settings if s.model == model]
            x = [getattr(s, field) for s in own]
            means, sds = zip(*(summary(results[s], score) for s in own))
            colour, marker = STYLES[model]
            axes.errorbar(x, means, sds, label=model, color=colour, marker=marker, capsize=3)
            axes.set(xlabel=x_label, ylabel=y_label, xticks=x)
        if score == "rmse_mu":
            axes.set_yscale("log")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize="small")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "stdgmrf"}):
        figure.savefig(path, metadata={"Date": None})
