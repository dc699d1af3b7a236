"""A target's response where the host's fields have several terms in s."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import mu_0

from emdipole._checks import Complexes, Floats, Indices
from emdipole.hosts._base import PROPERTIES
from emdipole.hosts._illumination import CoilFields
from emdipole.physics import _term_kernels
from emdipole.physics._tensors import unpack
from emdipole.physics.wires._wire_kernels import ELEMENT
from emdipole.simulation._layout import Block, Layout
from emdipole.simulation._responses import Immersed, Response

# Directions of M that are this much weaker than its strongest are rounding.
_RANK_CUT = 1e-14


class _Mixing(NamedTuple):
    """From a block's terms to its columns."""

    first: int  # of its terms
    nodes: slice
    spread: Any  # (2·n_terms, n_nodes)
    weights: Complexes  # (n_nodes, n_columns)
    errors: Floats  # likewise
    electric: int  # which entry of the spectrum its receivers see of an electric dipole


def _directions(spectra: Complexes) -> Floats:
    """Return orthonormal rows of six components that span all of these tensors."""
    rows = spectra[..., :6].reshape(-1, 6)
    rows = np.vstack([rows.real, rows.imag])
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    _, strengths, directions = np.linalg.svd(
        rows / np.where(sizes > 0, sizes, 1), full_matrices=False
    )
    return directions[: max(int((strengths > _RANK_CUT * strengths[0]).sum()), 1)]


class SpectralResponse(Response):
    """A response where the fields depend on s, so that channels see their product with M.

    Its spectrum holds μr·M at each of the sampler's nodes. An electric dipole α adds two
    entries: −sμ0·(σ + sε)·α as a closed receiver sees it, and α for an E receiver.
    """

    _kernels = _term_kernels

    def __init__(self, layout: Layout, immersed: Immersed) -> None:
        super().__init__(layout, immersed)
        self._nodes = layout.sampler.at_nodes()
        self._around = immersed.illumination.surroundings
        self._is_electric = immersed.illumination.is_electric
        self._mixings = [self._mixing(block) for block in layout.blocks]

    def _mixing(self, block: Block) -> _Mixing:
        sampler, wiring = self._layout.sampler, self._layout.wiring
        terms = self._immersed.illumination.terms
        spread = terms.spread
        needed = sampler.nodes_of(block.channels)
        nodes = slice(needed.min(), needed.max() + 1)
        first = 0
        if sampler.is_pointwise:
            first = int(nodes.start)
            spread = np.kron(np.eye(nodes.stop - first), [[1], [1j]])
        weights = sampler.weights(block.channels)[:, nodes].T * block.factors
        errors = sampler.errors(block.channels)[:, nodes].T * np.abs(block.factors)
        # Those of a few terms are the tolerance's, and no reason to return zero.
        errors *= terms.is_complete
        senses_e = wiring.kinds[wiring.first_part[block.receivers[0]]] == ELEMENT
        return _Mixing(first, nodes, spread, weights, errors, 7 if senses_e else 6)

    def _weighted(self, response: Complexes) -> Complexes:
        """Return the spectrum for a target's response, or for derivatives of that."""
        s = self._nodes.s
        magnetic = (
            np.asarray(self._medium._relative_mu(s))[..., None] * response[..., :6]
        )
        if not self._is_electric:
            return magnetic
        closed = (-s * mu_0 * self._medium._admittivity(s))[:, None] * response[..., 6:]
        return np.concatenate([magnetic, closed, response[..., 6:]], axis=-1)

    @cached_property
    def _spectrum(self) -> Complexes:
        return self._weighted(self._immersed.target._in_host(self._nodes, self._around))

    @cached_property
    def _derivatives(self) -> Complexes:
        """The spectrum's derivative by each parameter, along a new first axis."""
        given, _, values, _, free = self._immersed
        changes = self._weighted(
            given._in_host_derivatives(values, self._nodes, self._around)
        )
        by_host = np.zeros((len(free), *self._spectrum.shape), dtype=complex)
        for change, parameter in zip(by_host, free, strict=True):
            if quantity := parameter.of_layer(self._immersed.illumination.layer):
                mu, admittivity = self._medium._growths(self._nodes.s, quantity)
                change += changes[len(values) + PROPERTIES.index(quantity)]
                change[:, :6] += mu[:, None] * self._spectrum[:, :6]
                change[:, 6:7] += admittivity[:, None] * self._spectrum[:, 6:7]
        return np.concatenate([changes[: len(values)], by_host])

    def _tensors(self, directions: Floats) -> Floats:
        if not self._is_electric:
            return np.ascontiguousarray(unpack(directions))
        tensors = np.zeros((len(directions) + 1, 6, 6))
        tensors[:-1, :3, :3] = unpack(directions)
        tensors[-1, 3:, 3:] = np.eye(3)
        return tensors

    def _along(
        self, spectra: Complexes, directions: Floats, mixing: _Mixing
    ) -> Complexes:
        """Return the amplitude of each of the tensors, at a block's nodes."""
        own = spectra[..., mixing.nodes, :]
        electric = own[..., mixing.electric : mixing.electric + 1]
        return np.concatenate([own[..., :6] @ directions.T, electric], axis=-1)

    def _per_block(
        self,
        spectrum: Complexes,
        directions: Floats | None = None,
        is_data: bool = False,
    ) -> list[Any]:
        directions = _directions(spectrum) if directions is None else directions
        tensors = self._tensors(directions)
        factors = []
        for mixing in self._mixings:
            amplitudes = self._along(spectrum, directions, mixing).T
            matrices = [
                mixing.spread @ (each[:, None] * mixing.weights) for each in amplitudes
            ]
            # Derivatives stay linear; only data lose what has no known sign.
            errors = np.zeros((0, mixing.weights.shape[1]))
            if is_data and mixing.errors.any():
                sizes = np.abs(amplitudes)[..., None] * mixing.errors
                errors = np.repeat(sizes, 2, axis=1).reshape(-1, sizes.shape[-1])
            matrix = np.ascontiguousarray(np.vstack(matrices).real)
            factors.append((mixing.first, tensors, matrix, errors))
        return factors

    @cached_property
    def factors(self) -> list[Any]:
        """The second factor of each block, as the kernels take it."""
        return self._per_block(self._spectrum)

    @cached_property
    def factors_of_data(self) -> list[Any]:
        """The same, but such that a datum within the transform's error becomes zero."""
        return self._per_block(self._spectrum, is_data=True)

    def changed(self, own: Floats, hosts: Floats) -> list[Any]:
        """Return the factors' derivative along these steps of the parameters."""
        return self._per_block(np.tensordot(np.r_[own, hosts], self._derivatives, 1))

    @cached_property
    def _for_adjoints(self) -> tuple[list[Any], list[Complexes]]:
        """The factors and the derivatives' amplitudes, along tensors that span both."""
        directions = _directions(
            np.concatenate([self._spectrum[None], self._derivatives])
        )
        changes = [
            self._along(self._derivatives, directions, each) for each in self._mixings
        ]
        return self._per_block(self._spectrum, directions), changes

    def adjoints(self, v: Floats, bases: Indices, fields: Any) -> tuple[Any, Floats]:
        """Return the derivatives of v·data by the fields, and by the parameters."""
        by_fields = np.zeros_like(fields)
        by_parameter = np.zeros(len(self._derivatives))
        for block, mixing, factor, changes in zip(
            self._layout.blocks, self._mixings, *self._for_adjoints, strict=True
        ):
            _, tensors, matrix, _ = factor
            by_matrix = np.zeros_like(matrix)
            _term_kernels.add_adjoints(
                v, bases, block.pairs, fields, factor, by_matrix, by_fields
            )
            by_amplitude = [
                ((mixing.spread.T @ each) * mixing.weights).sum(axis=1)
                for each in np.split(by_matrix, len(tensors))
            ]
            by_parameter += np.einsum("pnr,rn->p", changes, by_amplitude).real
        return by_fields, by_parameter

    @cached_property
    def _by_own(self) -> list[list[Any]]:
        own = self._derivatives[: len(self._immersed.values)]
        return [self._per_block(each) for each in own]

    def tile(
        self, seen: CoilFields, axes: list[int], block: Block, number: int
    ) -> Floats:
        """Return its columns of J for part of a block, with rows by pair, sounding, column."""
        h = seen.fields
        n_pairs, n_columns = block.rows.shape
        bases = n_columns * np.arange(h.shape[1])
        own = block.at_rows(len(bases) * n_columns * np.arange(n_pairs))
        columns = np.zeros(
            (len(axes) + len(self._immersed.values), n_pairs * len(bases) * n_columns)
        )
        for axis, column in zip(axes, columns, strict=False):
            for ends in (seen.gradients[axis], h), (h, seen.gradients[axis]):
                self.add(column, bases, own, ends, self.factors[number])
        for column, factors in zip(columns[len(axes) :], self._by_own, strict=True):
            self.add(column, bases, own, (h, h), factors[number])
        return columns.T
