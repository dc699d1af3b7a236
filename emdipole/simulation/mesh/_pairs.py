"""A survey's distinct pairs of coils, arranged so that their sums are matrix products."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdipole._checks import Floats, Indices
from emdipole.simulation._layout import Block
from emdipole.simulation.mesh._products import Ends, each_cell


class Group(NamedTuple):
    """Sets of transmitters, each of which is recorded by all receivers of its set."""

    transmitters: Indices  # (n_sets, n_transmitters)
    receivers: Indices  # (n_sets, n_receivers)
    pairs: Indices  # (n_sets, n_transmitters, n_receivers), the number of each

    def ends(self, fields: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the fields of both ends: (n_terms, n_sets, n_soundings, n_coils, 3, n_cells)."""
        sent, sensed = (
            np.ascontiguousarray(fields[:, coils].swapaxes(2, 3))
            for coils in (self.transmitters, self.receivers)
        )
        return sent, sensed


class Pairs:
    """The pairs of all blocks; `of_blocks` holds the numbers of each block's."""

    def __init__(self, blocks: list[Block]) -> None:
        self.blocks = blocks
        every = np.vstack([np.c_[each.transmitters, each.receivers] for each in blocks])
        self.coils, numbers = np.unique(every, axis=0, return_inverse=True)
        ends = np.cumsum([len(each.transmitters) for each in blocks])
        self.of_blocks = np.split(numbers.ravel(), ends[:-1])
        self.groups = list(self._grouped())
        self.n_ends = sum(
            each.transmitters.size + each.receivers.size for each in self.groups
        )

    def __len__(self) -> int:
        return len(self.coils)

    def _grouped(self) -> Iterator[Group]:
        _, firsts = np.unique(self.coils[:, 0], return_index=True)
        sets: dict[bytes, list[Indices]] = {}
        for pairs in np.split(np.arange(len(self.coils)), firsts[1:]):
            sets.setdefault(self.coils[pairs, 1].tobytes(), []).append(pairs)
        shapes: dict[tuple[int, ...], list[Indices]] = {}
        for table in map(np.array, sets.values()):
            shapes.setdefault(table.shape, []).append(table)
        for pairs in map(np.array, shapes.values()):
            yield Group(
                self.coils[pairs[:, :, 0], 0], self.coils[pairs[:, 0], 1], pairs
            )

    def ends(self, fields: NDArray[Any]) -> list[Ends]:
        """Return each group's share of all coils' fields."""
        return [group.ends(fields) for group in self.groups]

    def in_each_cell(self, every: list[Ends], is_tensor: bool) -> Floats:
        """Return couplings of shape (n_soundings, n_pairs, n_components, n_cells, n_terms)."""
        sent = every[0][0]
        n_terms = len(sent) * (2 if np.iscomplexobj(sent) else 1)
        shape = sent.shape[2], len(self), 6 if is_tensor else 1, sent.shape[-1], n_terms
        couplings = np.empty(shape)
        for group, ends in zip(self.groups, every, strict=True):
            for transmitter in range(group.transmitters.shape[1]):
                couplings[:, group.pairs[:, transmitter]] = each_cell(
                    ends, transmitter, is_tensor
                )
        return couplings
