"""Mask spikes, take out steps in level, and record where the noise is raised."""

from dataclasses import replace

import numpy as np

from emdipole._checks import Floats
from emdipole.instruments import Instrument
from emdipole.io import SurveyTable
from emdipole.processing.screening._bursts import noise_factors
from emdipole.processing.screening._findings import Flags, noted
from emdipole.processing.screening._levelling import with_nan
from emdipole.processing.screening._profiles import Profiles
from emdipole.processing.screening._spikes import find_spikes
from emdipole.processing.screening._steps import find_steps, step_heights
from emdipole.processing.screening._values import masked


def _without_steps(table: SurveyTable, steps: Flags, noise: Floats) -> SurveyTable:
    if not steps.any():
        return table
    values = with_nan(table.values)
    for rows in table._track.stretches:
        own = values[rows[0] : rows[-1] + 1]
        starts = np.flatnonzero(steps[rows])
        if not len(starts):
            continue
        edges, levels = np.r_[0, starts, len(rows)], [np.zeros(len(noise))]
        for earlier, row, later in zip(edges, edges[1:], edges[2:], strict=False):
            levels.append(
                levels[-1] + step_heights(own[earlier:later], row - earlier, noise)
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
    if spikes.any():
        profiles.bridge(spikes)
        factors = noise_factors(profiles)
    steps = find_steps(profiles, factors, spikes)
    cells = profiles.to_columns(
        np.broadcast_to(spikes[..., None], profiles.values.shape)
    )
    message = "# reading(s) were in a spike, sharper than any target's anomaly."
    table = masked(table, "spike", cells, message)
    table = _without_steps(table, steps, profiles.scales)
    if not (is_noisy := (factors > 1).any(axis=(1, 2, 3))).any():
        return table
    return noted(
        table._logging(noise_factors=profiles.to_columns(factors.astype(np.float32))),
        "noise_burst",
        is_noisy,
        f"The noise of # row(s) is raised, up to {factors.max():.3g} times. Picks and fits "
        "use this local noise, so a weak target there may be missed.",
    )
