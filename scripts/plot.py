"""Draws the plots in docs/ from the tables that stand beside them. Run it with scripts/plots."""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import Any

DOCS = Path(__file__).parents[1] / "docs"


def table(page: str, column: str) -> list[dict[str, str]]:
    """The rows of the first table on a page that has this column."""
    for paragraph in (DOCS / page).read_text().split("\n\n"):
        lines = [line for line in paragraph.splitlines() if line.startswith("|")]
        rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]
        if rows and column in rows[0]:
            return [dict(zip(rows[0], row, strict=True)) for row in rows[2:]]
    raise SystemExit(f"{page} has no table with the column {column!r}")


def plot_speed(pyplot: Any) -> None:
    # The one repair symbol that K = 10 makes here would not protect a block.
    rows = [row for row in table("performance.md", "raptor-code") if row["K"] != "10"]
    _, panels = pyplot.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    codecs = ["codec", "encoder, decoder", "reed-solomon-simd", "ISA-L", "raptorq", "raptor-code"]
    for side, (panel, title) in enumerate(zip(panels, ["Encode", "Decode"], strict=True)):
        for index, codec in enumerate(codecs):
            cells = [(group, row[codec]) for group, row in enumerate(rows) if "/" in row[codec]]
            speeds = [float(cell.split("/")[side]) for _, cell in cells]
            places = [group + 0.15 * (index - 2.5) for group, _ in cells]
            label = f"libraptor: {codec}" if index < 2 else codec
            bars = panel.bar(places, speeds, 0.15, label=label)
            panel.bar_label(bars, fontsize=7, rotation=90, padding=2)
        panel.set_xticks(range(len(rows)), [f"K = {row['K']}" for row in rows])
        panel.set_title(f"{title}: T = 1280, 10% loss")
        panel.margins(y=0.15)
    panels[0].set_ylabel("MB/s, one thread")
    panels[1].legend()
    pyplot.savefig(DOCS / "speed.svg", metadata={"Date": None})


def plot_failures(pyplot: Any) -> None:
    rows = table("reliability.md", "model")
    _, panel = pyplot.subplots(figsize=(8, 4.4), layout="constrained")
    for index, column in enumerate(list(rows[0])[1:]):
        points = [(int(row["m"]), float(row[column])) for row in rows if float(row[column]) > 0]
        style = "k:" if index == 0 else f"C{(index - 1) // 2}{'-' if index % 2 else '--'}"
        label = "0.85 · 0.567^m" if index == 0 else f"{column} loss"
        panel.semilogy(*zip(*points, strict=True), style, label=label)
    panel.set(
        xlabel="m, symbols received beyond K", ylabel="chance of failure", xticks=range(0, 21, 2)
    )
    panel.grid(alpha=0.3)
    panel.legend(fontsize=8)
    pyplot.savefig(DOCS / "failures.svg", metadata={"Date": None})


def main() -> None:
    # Imported by name, so that checking this file's types does not need matplotlib.
    pyplot = importlib.import_module("matplotlib.pyplot")
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "raptor"})
    plot_speed(pyplot)
    plot_failures(pyplot)


if __name__ == "__main__":
    main()
