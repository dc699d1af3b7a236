"""The arguments under which a design answers by the site model."""

from typing import Any

from numpy.typing import ArrayLike

from emdipole import _checks as checks
from emdipole.instruments import InstrumentSurvey
from emdipole.io._scenario_soil import Soil
from emdipole.io._scenario_troubles import Troubles, checked_errors


def stated_troubles(
    survey: Any,
    errors: tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None],
    error_length: float | None,
    soil: Soil | None,
) -> Troubles | None:
    """Return the troubles, if any is given; `errors` are of position, height and attitude."""
    if soil is not None and not isinstance(soil, Soil):
        raise TypeError(
            f"soil must be a Soil, such as design.Soil(dchi=1e-3); got {checks.brief(soil)}."
        )
    position, height, attitude = checked_errors(
        *(0 if each is None else each for each in errors)
    )
    troubles = Troubles(position, height, attitude, soil=soil)
    if error_length is not None:
        if not troubles.moves_the_coils:
            raise ValueError(
                "error_length needs a position_error, height_error or attitude_error over "
                f"zero; got only {checks.brief(error_length)}."
            )
        length = checks.scalar("error_length", error_length, above=0)
        troubles = troubles._replace(error_length=length)
    if soil is None and all(each is None for each in errors):
        return None
    if not isinstance(survey, InstrumentSurvey) or survey._track is None:
        raise TypeError(
            "survey must come from Instrument.survey, unchanged, for errors of pose or a "
            f"soil; got {checks.brief(survey)}."
        )
    return troubles
