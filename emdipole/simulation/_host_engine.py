"""The forward engine where a host makes the coils' fields depend on frequency.

Geometry and response no longer separate, so each pair's h_rxᵀ·M·h_tx is formed at every
node of the sampler, and only then taken to the channels. A seventh component holds the
electric dipole of a target that channels current.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emdipole._checks import Complexes, Floats, Indices
from emdipole._memory import require_memory
from emdipole.physics._tensors import coupling
from emdipole.physics.wires._panels import parts_of
from emdipole.physics.wires._radial import RadialSum
from emdipole.physics.wires._whole_space import Elements, elements
from emdipole.physics.wires._wire_kernels import ELEMENT
from emdipole.simulation._engine import Fields, Scatterer
from emdipole.simulation._layout import Block

_FINEST_PANEL = 1e-9


class _CoilFields(NamedTuple):
    """Each coil's field at a target, or a derivative of it: (n_coils, n_nodes, 3)."""

    magnetic: Complexes
    potential: Complexes | None  # A/μ of a closed coil
    electric: Complexes | None  # (σ + sε)·E

    def coupled(
        self, receiving: "_CoilFields", block: Block, nodes: Indices
    ) -> Complexes:
        """Return the factors on the components, shape (n_pairs, n_nodes, 6 or 7)."""
        tx, rx = np.ix_(block.transmitters, nodes), np.ix_(block.receivers, nodes)
        factors = coupling(self.magnetic[tx], receiving.magnetic[rx])
        if self.potential is None or receiving.electric is None:
            return factors
        galvanic = (self.potential[tx] * receiving.electric[rx]).sum(-1, keepdims=True)
        return np.concatenate([factors, galvanic], axis=-1)


class _Immersed:
    """One target in a host."""

    def __init__(self, scatterer: Scatterer, fields: "HostFields") -> None:
        self._scatterer, self._host = scatterer, fields.host
        self._sampler = fields.layout.sampler.at_nodes()
        self._gamma = self._host._gamma(self._sampler.s)
        wiring = self._wiring = fields.layout.wiring
        self._coils, parts = parts_of(wiring, np.arange(wiring.n_coils))
        seen = scatterer.slot.given.location - wiring.origins[parts] + scatterer.offset
        wavenumber = fields.layout.wavenumber(self._host)
        self._elements = elements(wiring, parts, seen, wavenumber, _FINEST_PANEL)
        self._interpolate = not fields.layout.sampler.is_pointwise
        self._response = scatterer.target._in_host(self._sampler, self._host)
        self._sums = self._radial_sums(gradient=False)
        self._fields = self._coil_fields([each(self._gamma) for each in self._sums])

    def _radial_sums(self, gradient: bool) -> list[RadialSum]:
        """Return the sums of H and, if the target channels current, of A/μ or E."""
        terms = Elements.gradients if gradient else Elements.values
        return [
            RadialSum(
                [
                    terms(each, getattr(each, name), self._coils)
                    for each in self._elements
                ],
                self._wiring.n_coils,
                9 if gradient else 3,
                self._interpolate,
            )
            for name in ("magnetic", "electric")[: self._response.shape[-1] - 5]
        ]

    @cached_property
    def _is_closed(self) -> Floats:
        kinds = self._wiring.kinds[self._wiring.first_part[:-1]]
        return (kinds != ELEMENT)[:, None, None]

    def _coil_fields(self, sums: list[Complexes]) -> _CoilFields:
        if len(sums) == 1:
            return _CoilFields(sums[0], None, None)
        factor = np.where(self._is_closed, -(self._gamma[:, None] ** 2), 1)
        return _CoilFields(sums[0], sums[1], factor * sums[1])

    @cached_property
    def _by_location(self) -> list[_CoilFields]:
        if not self._scatterer.slot.axes:
            return []
        sums = [each(self._gamma) for each in self._radial_sums(gradient=True)]
        return [
            self._coil_fields([each[..., axis::3] for each in sums])
            for axis in self._scatterer.slot.axes
        ]

    @cached_property
    def _by_sigma(self) -> _CoilFields:
        share = self._host._growths(self._sampler.s, "sigma")[1][:, None]
        sums = [share / 2 * each(self._gamma, by_gamma=True) for each in self._sums]
        change = self._coil_fields(sums)
        if change.electric is None or self._fields.electric is None:
            return change
        explicit = share * self._is_closed * self._fields.electric
        return change._replace(electric=change.electric + explicit)

    @cached_property
    def _response_derivatives(self) -> Complexes:
        """By each free parameter and then the host's ln σ: (n + 1, n_nodes, 6 or 7)."""
        given, values = self._scatterer.slot.given, self._scatterer.values
        return given._in_host_derivatives(values, self._sampler, self._host)

    def _through(self, change: _CoilFields, block: Block, nodes: Indices) -> Complexes:
        both = change.coupled(self._fields, block, nodes)
        both += self._fields.coupled(change, block, nodes)
        return np.einsum("pnc,nc->pn", both, self._response[nodes])

    def flux(self, block: Block, nodes: Indices) -> Complexes:
        """Return the flux over μ through each receiver, shape (n_pairs, n_nodes)."""
        factors = self._fields.coupled(self._fields, block, nodes)
        return np.einsum("pnc,nc->pn", factors, self._response[nodes])

    def flux_derivatives(
        self, block: Block, nodes: Indices, by_host: bool
    ) -> Iterator[Complexes]:
        """Yield its derivative by each of the target's parameters, then the host's."""
        for change in self._by_location:
            yield self._through(change, block, nodes)
        factors = self._fields.coupled(self._fields, block, nodes)
        *own, host, _, _ = self._response_derivatives[:, nodes]
        for change in own:
            yield np.einsum("pnc,nc->pn", factors, change)
        if by_host:
            through_fields = self._through(self._by_sigma, block, nodes)
            yield through_fields + np.einsum("pnc,nc->pn", factors, host)


class HostFields(Fields):
    """The fields for one model in a lossy host. Its J is formed once, and kept."""

    @cached_property
    def _immersed(self) -> list[_Immersed]:
        return [_Immersed(scatterer, self) for scatterer in self.scatterers]

    def _pieces(self) -> Iterator[tuple[Block, Indices]]:
        for block in self.layout.blocks:
            nodes = self.layout.sampler.nodes_of(block.channels)
            yield from ((piece, nodes) for piece in block.pieces(16 * len(nodes)))

    def _record(self, block: Block, flux: Complexes) -> Floats:
        seen = self.layout.sampler.from_nodes(flux, block.channels)
        return block.gains[:, None] * (block.factors * seen).real

    def data(self) -> Floats:
        """Return the targets' share of the data."""
        data = np.zeros(self.layout.n_data)
        for block, nodes in self._pieces():
            for each in self._immersed:
                data[block.rows] += self._record(block, each.flux(block, nodes))
        return data

    @cached_property
    def _jacobian(self) -> Floats:
        require_memory("J", 8 * self.layout.n_data * len(self.model.start))
        jacobian = np.zeros((self.layout.n_data, len(self.model.start)))
        by_host = self.model.host_is_free
        for block, nodes in self._pieces():
            for slot, each in zip(self.model.slots, self._immersed, strict=True):
                columns = [*range(slot.first, slot.response_columns.stop), -1]
                changes = each.flux_derivatives(block, nodes, by_host)
                for column, change in zip(columns, changes, strict=False):
                    jacobian[block.rows, column] += self._record(block, change)
        if by_host and self.primary:
            jacobian[:, -1] += self.primary.by_sigma(self.host)
        return jacobian

    def times(self, v: Floats) -> Floats:
        """Return J·v."""
        return self._jacobian @ v

    def transposed_times(self, v: Floats) -> Floats:
        """Return Jᵀ·v."""
        return v @ self._jacobian

    def tiles(self) -> Iterator[tuple[Indices, slice, Floats]]:
        """Yield J, in one piece."""
        yield np.arange(self.layout.n_data), slice(None), self._jacobian
