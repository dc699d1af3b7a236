"""Figures for survey design."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from emdipole import _checks as checks
from emdipole.design import DepthCurves
from emdipole.plotting._surveys import axes_or_new, verbatim


def depth_band(
    curves: DepthCurves,
    *,
    snr: float | None = None,
    label: str | None = None,
    unit: str | None = None,
    noise: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the band between the best and the worst case against depth.

    Parameters
    ----------
    curves : DepthCurves
        From `design.depth_curves`, with a noise unless `unit` is given.
    snr : float, optional
        The picking threshold to mark, in multiples of the noise.
    label : str, optional
        The band's name in the legend. Without it, the legend names the two cases.
    unit : str, optional
        The instrument's, for curves that were computed without a noise.
    noise : float, optional
        In that unit. It is marked, and `snr` needs it.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(curves, DepthCurves):
        raise TypeError(
            f"curves must come from depth_curves; got {checks.brief(curves)}."
        )
    if noise is not None and unit is None:
        raise ValueError(
            "noise needs unit; without it the curves are over their noise."
        )
    if snr is not None and unit is not None and noise is None:
        raise ValueError(f"snr needs noise, since the curves are in {unit}; got none.")
    ax = axes_or_new(ax)
    best, worst = (verbatim(label), None) if label else ("best case", "worst case")
    (line,) = ax.semilogy(curves.depths, curves.best, label=best)
    ax.plot(curves.depths, curves.worst, "--", color=line.get_color(), label=worst)
    ax.fill_between(
        curves.depths, curves.worst, curves.best, color=line.get_color(), alpha=0.15
    )
    floor = 1.0 if noise is None else checks.scalar("noise", noise, above=0)
    measure = "× noise" if unit is None else verbatim(unit)
    if snr is not None:
        threshold = floor * checks.scalar("snr", snr, above=0)
        text = f"picking threshold, {threshold:.3g} {measure}"
        # Bands that share their axes also share a threshold.
        if text not in ax.get_legend_handles_labels()[1]:
            ax.axhline(threshold, color="k", lw=1, label=text)
    if noise is not None:
        text = f"noise, {floor:.3g} {measure}"
        ax.axhline(floor, color="0.5", lw=1, ls=":", label=text)
    ylabel = "Peak signal / noise" if unit is None else f"Peak response ({measure})"
    ax.set(xlabel="Depth (m)", ylabel=ylabel)
    ax.legend()
    return ax


def comparison(table: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each instrument's depth of detection as a bar.

    Parameters
    ----------
    table : pandas.DataFrame
        From `design.compare`.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not {"best", "worst"} <= set(getattr(table, "columns", ())):
        raise TypeError(f"table must come from compare; got {checks.brief(table)}.")
    ax, rows = axes_or_new(ax), -np.arange(len(table))
    ax.barh(rows, table["best"], color="C0", alpha=0.35, label="best case")
    ax.barh(rows, table["worst"], color="C0", label="worst case")
    for row in rows[np.asarray(table["best"]) == 0]:
        ax.annotate(
            "not detected", (0, row), (4, 0), textcoords="offset points", va="center"
        )
    ax.set_yticks(rows, [verbatim(", ".join(map(str, each))) for each in table.index])
    ax.set(xlabel="Depth of detection (m)", ylabel="Instrument and host")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return ax
