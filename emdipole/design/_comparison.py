"""Instruments side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from emdipole import _checks as checks
from emdipole.design._depth import DepthCurves, depth_curves
from emdipole.design._sweeps import DepthSweep, Item, as_target, deepest, noise_for
from emdipole.hosts._medium import Medium
from emdipole.instruments import Instrument


def curves_to_the_limit(
    instrument: Instrument,
    item: Item,
    noise: ArrayLike,
    snr: float,
    line_spacing: float,
    host: Medium | None,
) -> DepthCurves:
    """Return curves that go on well past the depth of detection."""
    survey = instrument.survey(np.array([[0, 0], [0.3, 0.3], [0, 1]]))
    sweep, least = (
        DepthSweep(survey, as_target(item), host),
        snr * noise_for(survey, noise),
    )
    bottom = (
        2 * deepest(lambda depth: np.abs(sweep.data(depth) / least).max())
        + abs(instrument.height)
        + 0.3
    )
    return depth_curves(
        instrument,
        item,
        bottom * np.linspace(0.1, 1, 22) ** 1.5,
        noise,
        line_spacing=line_spacing,
        host=host,
    )


def compare(
    instruments: Mapping[str, Instrument],
    item: Item,
    noise: ArrayLike | Mapping[str, ArrayLike],
    *,
    hosts: Mapping[str, Medium] | None = None,
    snr: float = 5.0,
    line_spacing: float = 0.0,
) -> pd.DataFrame:
    """Return the depth to which each instrument detects an item, in each host.

    Parameters
    ----------
    instruments : dict of str to Instrument
        ``dataclasses.replace`` makes variants with other coils, waveforms or gates.
    item : Sphere, OrientedTarget or axes
    noise : float, or dict
        In the instruments' unit: one for all, or by name one for each, or for each channel.
    hosts : dict of str to Medium, optional
        By default air, and sea water of 3.3 S/m. A host's own response is taken to be
        known and subtracted.
    snr, line_spacing : float
        As for `detection_depth` and `depth_curves`.

    Returns
    -------
    pandas.DataFrame
        A row for each instrument and host, with the depths in m for the "best" and the
        "worst" orientation and offset, to about 1%.
    """
    if (
        not isinstance(instruments, Mapping)
        or not instruments
        or not all(isinstance(each, Instrument) for each in instruments.values())
    ):
        raise TypeError(
            f"instruments must map names to Instruments; got {checks.brief(instruments)}."
        )
    if hosts is not None and not isinstance(hosts, Mapping):
        raise TypeError(f"hosts must map names to media; got {checks.brief(hosts)}.")
    floors = noise if isinstance(noise, Mapping) else dict.fromkeys(instruments, noise)
    if set(floors) != set(instruments):
        raise ValueError(
            f"noise must have the names {list(instruments)}; got {list(floors)}."
        )
    if (
        not isinstance(noise, Mapping)
        and len({each.unit for each in instruments.values()}) > 1
    ):
        raise ValueError(
            "noise must be given for each instrument, as their units differ; got one for all."
        )
    media, least = (
        {"air": Medium(), "sea water": Medium(3.3)} if hosts is None else hosts,
        checks.scalar("snr", snr, above=0),
    )
    rows = [
        (
            name,
            medium,
            *curves_to_the_limit(
                instrument, item, floors[name], least, line_spacing, host
            ).limits(least),
        )
        for name, instrument in instruments.items()
        for medium, host in media.items()
    ]
    return pd.DataFrame(
        rows, columns=["instrument", "host", "best", "worst"]
    ).set_index(["instrument", "host"])
