"""Which domain a survey belongs to."""

from typing import Any

from emdipole import _checks as checks
from emdipole import frequency_domain as fd
from emdipole import time_domain as td


def domain_of(survey: Any) -> Any:
    """Return the subpackage that simulates a survey."""
    for domain in fd, td:
        if isinstance(survey, domain.Survey):
            return domain
    raise TypeError(
        f"The survey must be a frequency-domain or time-domain Survey; got {checks.brief(survey)}."
    )
