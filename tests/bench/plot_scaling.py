"""Draws docs/scaling.svg from the scaling table in docs/performance.md. Needs matplotlib."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[2] / "docs"


def read_table() -> list[dict[str, float]]:
    text = (DOCS / "performance.md").read_text(encoding="utf-8")
    start = text.index("| sensors | steps |")
    lines = text[start:].split("\n\n")[0].splitlines()
    heading, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return [dict(zip(heading, map(float, row))) for row in rows]


def main() -> None:
    rows = read_table()
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, column in zip(figure.subplots(1, 2), ("posterior, s", "MiB")):
        for label, fixed, style in (
            ("more sensors", "steps", "o-"),
            ("more steps", "sensors", "s-"),
        ):
            own = [row for row in rows if row[fixed] == rows[0][fixed]]
            cells = [row["sensors"] * row["steps"] for row in own]
            axes.loglog(cells, [row[column] for row in own], style, label=label)
        in_proportion = [rows[0][column] * count / cells[0] for count in cells]
        axes.loglog(cells, in_proportion, ":", color="grey", label="in proportion")
        axes.set(xlabel="sensors × steps", ylabel=column)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize="small")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "stdgmrf"}):
        figure.savefig(DOCS / "scaling.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
