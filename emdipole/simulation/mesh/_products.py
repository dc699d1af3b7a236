"""The products of two coils' fields in cells, and their sums.

A pair's coupling to the cells is Σ h_txᵀ·M·h_rx. Fields have the shape of `Group.ends`.
Polarizabilities are (1, n_cells) if isotropic and else (6, n_cells), as xx, yy, zz, xy,
xz, yz. Where the host's fields are complex, each term's real and imaginary part count as
two terms.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdipole._checks import Floats
from emdipole.physics._tensors import coupling, pack, unpack

Ends = tuple[NDArray[Any], NDArray[Any]]


def _flat(fields: NDArray[Any]) -> NDArray[Any]:
    return fields.reshape(*fields.shape[:-2], -1)


def _terms_last(values: NDArray[Any]) -> Floats:
    return np.ascontiguousarray(np.moveaxis(values, 0, -1)).view(float)


def summed(ends: Ends, cells: Floats) -> Floats:
    """Return the couplings, shape (n_soundings, n_sets, n_tx, n_rx, n_terms)."""
    sent, sensed = ends
    if len(cells) == 1:
        moments = sent * cells[0]
    else:
        tensors = np.moveaxis(unpack(cells.T), 0, -1).copy()
        moments = sum(sent[..., j, None, :] * tensors[j] for j in range(3))
    sums = _flat(moments) @ _flat(sensed).swapaxes(-1, -2)
    return _terms_last(sums.swapaxes(1, 2))


def spread(ends: Ends, weights: Floats, is_tensor: bool) -> Floats:
    """Return the transpose of `summed`, applied to weights of the shape that it returns."""
    sent, sensed = ends
    own: Any = np.ascontiguousarray(weights)
    if np.iscomplexobj(sent):
        own = own.view(complex).conj()
    own = np.ascontiguousarray(np.moveaxis(own, -1, 0).swapaxes(1, 2))
    n_cells = sent.shape[-1]
    weighted = (own @ _flat(sensed)).reshape(-1, 3, n_cells)
    sent = sent.reshape(-1, 3, n_cells)
    if not is_tensor:
        return np.einsum("kin,kin->n", sent, weighted).real[None]
    products = np.einsum("kin,kjn->ijn", sent, weighted).real.transpose(2, 0, 1)
    symmetric = products + products.swapaxes(1, 2) * (1 - np.eye(3))
    return pack(symmetric).T


def each_cell(ends: Ends, transmitter: int, is_tensor: bool) -> Floats:
    """Return one transmitter's: (n_soundings, n_sets, n_rx, n_components, n_cells, n_terms)."""
    sent, sensed = ends
    own = sent[:, :, :, transmitter]
    if is_tensor:
        products = coupling(
            own[:, :, :, None].swapaxes(-1, -2), sensed.swapaxes(-1, -2)
        )
        products = products.swapaxes(-1, -2)
    else:
        products = np.einsum("tgsin,tgsrin->tgsrn", own, sensed)[..., None, :]
    return _terms_last(products.swapaxes(1, 2))
