"""Mask spikes, take out steps in level, and record where the noise is raised."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d

from emdipole.instruments import Instrument
from emdipole.io import SurveyTable
from emdipole.processing.screening._bursts import noise_factors
from emdipole.processing.screening._findings import Flags, noted
from emdipole.processing.screening._levelling import with_nan
from emdipole.processing.screening._profiles import Profiles
from emdipole.processing.screening._settings import SETTINGS
from emdipole.processing.screening._spikes import find_spikes
from emdipole.processing.screening._steps import find_steps, span_of, step_heights
from emdipole.processing.screening._values import masked

_CROWD_ROWS = 15


def _without_steps(table: SurveyTable, steps: Flags, profiles: Profiles) -> SurveyTable:
    if not steps.any():
        return table
    values, noise, span = with_nan(table.values), profiles.scales, span_of(profiles)
    for rows in table._track.stretches:
        own = values[rows[0] : rows[-1] + 1]
        starts = np.flatnonzero(steps[rows])
        if not len(starts):
            continue
        edges, levels = np.r_[0, starts, len(rows)], [np.zeros(len(noise))]
        for earlier, row, later in zip(edges, edges[1:], edges[2:], strict=False):
            levels.append(
                levels[-1]
                + step_heights(own[earlier:later], row - earlier, noise, span)
            )
        # The longest part keeps its level, which matters where data are levelled already.
        sizes = np.diff(edges)
        own -= np.repeat(levels - levels[sizes.argmax()], sizes, axis=0)
    return noted(
        replace(table, values=np.ma.asarray(values)),
        "level_step",
        steps,
        "The readings stepped to another level # time(s), at the rows that are named. "
        "Each step is subtracted.",
    )


def mend_readings(table: SurveyTable, instrument: Instrument) -> SurveyTable:
    """Return the table without spikes and steps, and with its local noise."""
    profiles = Profiles(table, instrument)
    factors = noise_factors(profiles)
    spikes = find_spikes(profiles, factors)
    steps = find_steps(profiles, factors, spikes)
    if spikes.any():
        # Spikes pass for noise, so it is measured again; but many together are a burst.
        profiles.bridge(spikes)
        crowding = convolve1d(
            spikes.any(axis=1).astype(int), np.ones(_CROWD_ROWS), axis=0
        )
        is_crowded = (crowding > SETTINGS.widest_spike)[:, None, :, None]
        factors = np.maximum(noise_factors(profiles), is_crowded * factors)
    cells = profiles.to_columns(
        np.broadcast_to(spikes[..., None], profiles.values.shape)
    )
    message = "# reading(s) were in a spike, sharper than any target's anomaly."
    table = masked(table, "spike", cells, message)
    table = _without_steps(table, steps, profiles)
    if not (is_noisy := (factors > 1).any(axis=(1, 2, 3))).any():
        return table
    return noted(
        table._logging(noise_factors=profiles.to_columns(factors.astype(np.float32))),
        "noise_burst",
        is_noisy,
        f"The noise of # row(s) is raised, up to {factors.max():.3g} times. Picks and fits "
        "use this local noise, so a weak target there may be missed.",
    )
