"""What every host is: media between level interfaces, some of whose numbers are free."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from emdipole._checks import Floats

if TYPE_CHECKING:
    from emdipole.hosts._medium import Medium

# What can be free in a medium, in the order of its derivatives
PROPERTIES = "sigma", "susceptibility", "dchi"
ELEVATION = "elevation"


class HostParameter(NamedTuple):
    """One of `PROPERTIES` of a layer, or the `ELEVATION` of an interface."""

    quantity: str
    number: int  # of the layer or interface, from the top

    def of_layer(self, layer: int) -> str | None:
        """Return the property that it changes in a layer, if any."""
        is_own = self.quantity != ELEVATION and self.number == layer
        return self.quantity if is_own else None


class Host(ABC):
    """Air, a whole space or layered ground."""

    @property
    @abstractmethod
    def _media(self) -> tuple["Medium", ...]:
        """The layers, from the top down."""

    @property
    @abstractmethod
    def _interfaces(self) -> Floats:
        """The elevations between them, in m."""

    @abstractmethod
    def _parameters(self) -> dict[str, HostParameter]:
        """Return all that can be free, by its name in a model."""

    @abstractmethod
    def _with(self, values: Mapping[HostParameter, float]) -> Self:
        """Return the host that these entries of a model give."""

    def _start(self, parameter: HostParameter) -> float:
        """Return the model's entry that gives this host."""
        if parameter.quantity == ELEVATION:
            return 0.0
        return self._media[parameter.number]._entry(parameter.quantity)

    @property
    def _faces(self) -> Floats:
        """The top of each layer and then the bottom of the last, which are endless."""
        return np.r_[np.inf, self._interfaces, -np.inf]

    def _layer_at(self, z: ArrayLike) -> Any:
        """Return the layer at each elevation. An interface belongs to the one above."""
        return np.searchsorted(-self._interfaces, -np.asarray(z))

    def _medium_at(self, z: float) -> "Medium":
        return self._media[self._layer_at(z)]

    @property
    def _is_static(self) -> bool:
        """Whether a coil's field is the same at every frequency."""
        return all(each._is_transparent and not each.dchi for each in self._media)

    @property
    def _has_permittivity(self) -> bool:
        return any(each.eps_r is not None for each in self._media)
