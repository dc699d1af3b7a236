"""The response along one principal axis of a target."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from emdipole import _checks as checks
from emdipole._checks import Complexes, Floats
from emdipole.physics._spectrum import Spectrum
from emdipole.targets._base import (
    Values,
    sampler_after_step_off,
    sampler_at_frequencies,
)
from emdipole.targets._subclassing import differences, outdates
from emdipole.transforms._channels import Sampler


class Axis(checks.ReadOnlyArrays, ABC):
    """The common type of principal polarizabilities, for an `OrientedTarget`."""

    def __init_subclass__(cls, **options: Any) -> None:
        """Keep a subclass with its own spectrum from inheriting its parent's slopes."""
        super().__init_subclass__(**options)
        if outdates(cls, "_derivatives", ("_spectrum", "_terms", "_with")):
            cls._derivatives = Axis._derivatives_by_differences  # type: ignore[method-assign]

    def polarizability(self, frequencies: ArrayLike) -> Complexes:
        """Return the polarizability under exp(+iωt).

        Parameters
        ----------
        frequencies : (n,) array_like
            In Hz, zero or more.

        Returns
        -------
        (n,) ndarray of complex
            In m³.
        """
        sampler = sampler_at_frequencies(frequencies)
        self._warn_outside_range(sampler)
        return sampler(self._spectrum(sampler.s))

    def step_off(self, times: ArrayLike, *, derivative: bool = False) -> Floats:
        """Return the moment per unit field, after a steady field ends at time zero.

        Parameters
        ----------
        times : (n,) array_like
            In s, and not zero. Negative times give the static response.
        derivative : bool
            Whether to return dM/dt instead.

        Returns
        -------
        (n,) ndarray
            In m³, or m³/s.
        """
        sampler = sampler_after_step_off(times, derivative)
        self._warn_outside_range(sampler)
        values = sampler(self._spectrum(sampler.s))
        return 0.0 - values if derivative else values

    def _warn_outside_range(self, sampler: Sampler) -> None:
        """Warn if the channels ask for more than this response knows."""

    @abstractmethod
    def _spectrum(self, s: Complexes) -> Spectrum:
        """Return M(s)."""

    @abstractmethod
    def _start(self) -> dict[str, float]:
        """Return the model's entry for each parameter that can be free."""

    @abstractmethod
    def _with(self, values: Values) -> Self:
        """Return the axis that these entries give."""

    @abstractmethod
    def _derivatives(self, values: Values, s: Complexes) -> Sequence[Spectrum]:
        """Return the derivative of `_with(values)._spectrum(s)` by each entry."""

    def _derivatives_by_differences(
        self, values: Values, s: Complexes
    ) -> Sequence[Spectrum]:
        def samples(entries: Values) -> Complexes:
            spectrum = self._with(entries)._spectrum(s)
            return np.r_[spectrum.static, spectrum.dynamic]

        return [Spectrum(row[0].real, row[1:]) for row in differences(samples, values)]
