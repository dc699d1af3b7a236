"""Fitted curves, and the score of a dig list."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from emdipole import _checks as checks
from emdipole.plotting._surveys import axes_or_new
from emdipole.processing import Estimate, Roc


def principal_curves(
    estimate: Estimate, times: ArrayLike, *, ax: Axes | None = None
) -> Axes:
    """Draw a fitted target's decay rates, with one standard error shaded.

    Parameters
    ----------
    estimate : Estimate
        From voltages in the time domain.
    times : (n_channels,) array_like
        Of the gates, in s.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(estimate, Estimate) or np.iscomplexobj(estimate.polarizabilities):
        raise TypeError(
            f"estimate must be an Estimate from the time domain; got {checks.brief(estimate)}."
        )
    x, curves, errors = (
        1e3 * checks.series("times", times, above=0),
        estimate.polarizabilities,
        estimate.polarizability_errors,
    )
    checks.same_length("times", x, "channels", len(curves))
    ax = axes_or_new(ax)
    for i, (curve, error) in enumerate(zip(curves.T, errors.T, strict=True)):
        ax.loglog(x, curve, color=f"C{i}", label=f"$L_{i + 1}$")
        ax.fill_between(x, curve - error, curve + error, color=f"C{i}", alpha=0.2, lw=0)
    ax.set_ylim(bottom=np.maximum(curves, errors).min() / 2)
    ax.set(xlabel="Time (ms)", ylabel="−dM/dt (m³/s)")
    ax.legend()
    return ax


def roc(curve: Roc, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the targets of interest that are found against the digs that find none.

    Parameters
    ----------
    curve : Roc
        From `processing.roc_curve`.
    label : str, optional
        For a legend.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(curve, Roc):
        raise TypeError(f"curve must come from roc_curve; got {checks.brief(curve)}.")
    ax = axes_or_new(ax)
    ax.plot(curve.false_digs, 100 * curve.found, label=label)
    ax.set(
        xlabel="Digs without a target of interest",
        ylabel="Targets of interest found (%)",
        ylim=(0, 103),
    )
    if label:
        ax.legend(loc="lower right")
    return ax
