"""A target's response as the second factor of the data.

A block of data is (pairs × couplings) @ (couplings × columns). The first factor holds
products of the coils' fields, and so depends on the target's location alone. Where the
host's fields have one term in s there are six couplings, and else six for each term.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from emdipole._checks import Floats, Indices
from emdipole.hosts._base import HostParameter
from emdipole.hosts._illumination import CoilFields, Illumination
from emdipole.physics import _pair_kernels
from emdipole.physics._tensors import coupling
from emdipole.simulation._layout import Block, Layout
from emdipole.targets import Target
from emdipole.targets._base import Values


class Immersed(NamedTuple):
    """A target in the medium around it."""

    given: Target
    target: Target  # as the model has it
    values: Values  # the model's entries for its response
    illumination: Illumination
    free: Sequence[HostParameter]


class Response(ABC):
    """What the channels see of one target. Its parameters are its own, then the host's."""

    _kernels: ModuleType  # which take its fields and factors

    def __init__(self, layout: Layout, immersed: Immersed) -> None:
        self._layout, self._immersed = layout, immersed
        self._medium = immersed.illumination.medium

    @cached_property
    def components(self) -> NDArray[Any]:
        """What the channels would see of it in an inert host, shape (n_channels, 6)."""
        return self._immersed.target._components(
            self._layout.sampler, self._medium.mu_r
        )

    @property
    @abstractmethod
    def factors(self) -> list[Any]:
        """The second factor of each block."""

    @property
    def factors_of_data(self) -> list[Any]:
        """The same, but such that a datum within the transform's error becomes zero."""
        return self.factors

    @abstractmethod
    def changed(self, own: Floats, hosts: Floats) -> list[Any]:
        """Return the factors' derivative along these steps of the parameters."""

    def add(
        self,
        data: Floats,
        bases: Indices,
        block: Block,
        ends: tuple[Any, Any],
        factor: Any,
    ) -> None:
        """Add a block's data, for the fields of transmitters and of receivers."""
        self._kernels.add_data(data, bases, block.pairs, *ends, factor)

    @abstractmethod
    def adjoints(self, v: Floats, bases: Indices, fields: Any) -> tuple[Any, Floats]:
        """Return the derivatives of v·data by the fields, and by the parameters."""

    @abstractmethod
    def tile(
        self, seen: CoilFields, axes: list[int], block: Block, number: int
    ) -> Floats:
        """Return its columns of J for part of a block, with rows by pair, sounding, column."""


class StaticResponse(Response):
    """A response where the fields are the same at every s, so that channels see M itself."""

    _kernels = _pair_kernels

    def _per_block(self, components: NDArray[Any]) -> list[Floats]:
        mu = self._medium.mu_r
        return [
            np.ascontiguousarray(
                (components[block.channels].T * (mu * block.factors)).real
            )
            for block in self._layout.blocks
        ]

    @cached_property
    def factors(self) -> list[Floats]:
        """The second factor of each block, shape (6, n_columns)."""
        return self._per_block(self.components)

    @cached_property
    def _by_own(self) -> Any:
        """∂components/∂parameters, shape (n_channels·6, n_names)."""
        given, _, values, _, _ = self._immersed
        if not values:
            return np.zeros((self.components.size, 0))
        return given._sensitivities(values, self._layout.sampler, self._medium.mu_r)

    @cached_property
    def _by_host(self) -> NDArray[Any]:
        """The same for the host, with the change of the μ in front of the components."""
        sampler = self._layout.sampler
        free = self._immersed.free
        changes = np.zeros((self.components.size, len(free)), self.components.dtype)
        for i, parameter in enumerate(free):
            # A static host has no other property that could be free.
            if (
                parameter.of_layer(self._immersed.illumination.layer)
                == "susceptibility"
            ):
                change = self._immersed.target._by_mu_host(sampler, self._medium.mu_r)
                changes[:, i] = (change + self.components / self._medium.mu_r).ravel()
        return changes

    def changed(self, own: Floats, hosts: Floats) -> list[Floats]:
        """Return the factors' derivative along these steps of the parameters."""
        change = self._by_own @ own + self._by_host @ hosts
        return self._per_block(change.reshape(-1, 6))

    def adjoints(self, v: Floats, bases: Indices, fields: Any) -> tuple[Any, Floats]:
        """Return the derivatives of v·data by the fields, and by the parameters."""
        by_fields = np.zeros_like(fields)
        by_component = np.zeros(self.components.shape, dtype=complex)
        for block, factor in zip(self._layout.blocks, self.factors, strict=True):
            by_factor = np.zeros_like(factor)
            _pair_kernels.add_adjoints(
                v, bases, block.pairs, fields, factor, by_factor, by_fields
            )
            np.add.at(by_component, block.channels, (by_factor * block.factors).T)
        flat = self._medium.mu_r * by_component.ravel()
        by_parameter = [each.T @ flat for each in (self._by_own, self._by_host)]
        return by_fields, np.concatenate(by_parameter).real

    def tile(
        self, seen: CoilFields, axes: list[int], block: Block, number: int
    ) -> Floats:
        """Return its columns of J for part of a block, with rows by pair, sounding, column."""
        h = seen.fields
        tx = block.transmitters
        rx = block.receivers
        gains = block.gains[:, None, None]
        columns = []
        if axes:
            dh = seen.gradients[axes]
            moved = coupling(dh[:, tx], h[rx]) + coupling(h[tx], dh[:, rx])
            product = (gains * moved).reshape(-1, 6) @ self.factors[number]
            columns.append(product.reshape(len(dh), -1).T)
        if n_names := len(self._immersed.values):
            # Ordered by component, then column
            chosen = self._by_own[(np.arange(6)[:, None] + 6 * block.channels).ravel()]
            dense = chosen.toarray() if sparse.issparse(chosen) else chosen
            factors = self._medium.mu_r * block.factors[:, None]
            changes = (dense.reshape(6, len(block.channels), -1) * factors).real
            geometry = (gains * coupling(h[tx], h[rx])).reshape(-1, 6)
            columns.append((geometry @ changes.reshape(6, -1)).reshape(-1, n_names))
        return np.hstack(columns)
