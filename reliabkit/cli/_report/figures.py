"""The report's figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reliabkit.markov.plant import Plant

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 15


def layout(plant: Plant) -> Figure:
    """Draw the block diagram."""
    from reliabkit.diagrams import block_diagram

    return block_diagram(plant)


def ranked(values: pd.Series, label: str) -> Figure:
    """Draw the first of some named values as bars."""
    values, total = values.head(_MOST_BARS), values.sum() or 1
    # Narrow, so that its lettering can still be read on a phone.
    fig, axes = _blank(5.2, 0.8 + 0.32 * len(values))
    bars = axes.barh(range(len(values)), values)
    axes.bar_label(bars, [f"{value / total:.0%}" for value in values], padding=3)
    axes.margins(x=0.12)
    axes.locator_params(axis="x", nbins=5)
    names = [name if len(name) < 27 else name[:25] + "…" for name in values.index]
    axes.set_yticks(range(len(values)), names, parse_math=False)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(label)
    return fig


def pareto(values: pd.Series, label: str) -> Figure:
    """Draw ranked bars, and a line through the share that they add up to."""
    fig = ranked(values, label)
    shares = (100 * values.cumsum() / (values.sum() or 1)).head(_MOST_BARS)
    fig.axes[0].set_xlim(0, values.sum() or 1)  # so that the line sets out from the first bar's end
    above = fig.axes[0].twiny()
    above.plot(shares, np.arange(len(shares)) + 0.4, "o-", color="C1", markersize=4, clip_on=False)
    above.set(xlim=(0, 100))
    above.set_xlabel("Share so far (%)", color="C1")
    above.grid(visible=False)
    fig.set_figheight(fig.get_figheight() + 0.5)
    return fig


def monthly(values: pd.Series, label: str) -> Figure:
    """Draw a bar for each month."""
    fig, axes = _blank(5.2, 2.6)
    axes.bar(range(len(values)), values)
    ticks = range(0, len(values), -(-len(values) // 6))
    axes.set_xticks(ticks, values.index[ticks])
    axes.grid(axis="x", visible=False)
    axes.set_ylabel(label.replace(" from ", "\nfrom "))
    return fig


def years(lost: pd.Series, percentiles: dict[str, float]) -> Figure:
    """Draw a histogram of the hours lost in a year, with its percentiles marked."""
    fig, axes = _blank(5.2, 2.9)
    shown = lost.clip(upper=lost.quantile(0.995))  # a freak year would squash the rest
    shares = np.full(len(lost), 100 / len(lost))
    axes.hist(shown, min(40, 5 + len(lost) // 20), weights=shares, alpha=0.75)
    axes.margins(y=0.4)
    on_paper: dict = {"transform": axes.get_xaxis_transform(), "bbox": {"color": "white", "pad": 0}}
    for key, height in ("p10", 0.97), ("p50", 0.88), ("p90", 0.79):
        axes.axvline(percentiles[key], color="0.25", linestyle=":")
        words = f" {key[1:]}% lose under {percentiles[key]:,.0f}"
        axes.text(percentiles[key], height, words, va="top", **on_paper)
    axes.set(xlabel="Hours of full output lost in a year", ylabel="Share of years (%)")
    return fig


def reliability(plant: Plant, mttf: float) -> Figure:
    """Draw the reliability over three mean times to failure."""
    times = np.linspace(0, 3 * mttf, 61)
    fig, axes = _blank(6.8, 2.8)
    axes.plot(times, plant.reliability(times))
    axes.axvline(mttf, color="0.4", linestyle=":", label="MTTF")
    axes.set(xlim=(0, times[-1]), ylim=(0, 1), ylabel="Chance of no stop yet")
    axes.set_xlabel(f"Time ({plant.time_unit})" if plant.time_unit else "Time")
    axes.legend()
    return fig


def _blank(width: float, height: float) -> tuple[Figure, Axes]:
    from matplotlib.figure import Figure  # slow to import, and only the report draws

    fig = Figure(figsize=(width, height))
    return fig, fig.subplots()
