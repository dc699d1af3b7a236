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
    ax: Axes | None = None,
) -> Axes:
    """Draw the band between the best and the worst case against depth.

    Parameters
    ----------
    curves : DepthCurves
        From `design.depth_curves`, with a noise.
    snr : float, optional
        A threshold to mark.
    label : str, optional
        For a legend.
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
    ax = axes_or_new(ax)
    (line,) = ax.semilogy(curves.depths, curves.best, label=label and verbatim(label))
    ax.plot(curves.depths, curves.worst, "--", color=line.get_color())
    ax.fill_between(
        curves.depths, curves.worst, curves.best, color=line.get_color(), alpha=0.15
    )
    if snr is not None:
        ax.axhline(checks.scalar("snr", snr, above=0), color="k", lw=1)
    ax.set(xlabel="Depth (m)", ylabel="Peak signal / noise")
    if label:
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
