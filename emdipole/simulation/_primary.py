"""The data that the sources give without any target."""

import numpy as np

from emdipole import _checks as checks
from emdipole._checks import Complexes, Floats
from emdipole.hosts._medium import Medium
from emdipole.physics.wires._lossy_mutual import LossyMutual
from emdipole.physics.wires._wiring import Wiring
from emdipole.simulation._layout import Block, Layout

_ADVICE = (
    "Use part='targets', or times at which the current and the receiver's filter have "
    "died away; in a resistive host a secondary receiver serves too."
)


class Primary:
    """The sources' own field in a host, whose conductivity may change."""

    def __init__(self, layout: Layout, host: Medium) -> None:
        self._layout = layout
        self._static = [self._static_coupling(block) for block in layout.blocks]
        self._couplings = []
        if not host._is_transparent:
            wavenumber = layout.wavenumber(host)
            wiring = Wiring.of([each.coarse_parts for each in layout.windings])
            # The blocks of a frequency survey tend to have the same pairs.
            known: dict[bytes, LossyMutual] = {}
            for block in layout.blocks:
                key = np.r_[block.transmitters, block.receivers].tobytes()
                if key not in known:
                    pairs = block.transmitters, block.receivers
                    known[key] = LossyMutual(wiring, *pairs, wavenumber)
                self._refuse_coincident_dipoles(block, known[key])
                self._couplings.append(known[key])
        self._latest = host, self._data(host)

    def _static_coupling(self, block: Block) -> Floats:
        direct = self._layout.sampler.direct[block.channels]
        if (block.factors * direct).real.any():
            return self._layout.kept_coupling(block, _ADVICE)
        return np.zeros(len(block.rows))

    def _refuse_coincident_dipoles(self, block: Block, coupling: LossyMutual) -> None:
        if coupling.coincide.any() and not self._layout.sampler.ignores_polynomials:
            raise ValueError(
                f"{self._layout.pair(block, int(coupling.coincide.argmax()))} "
                "coincide, and a point's own field in a lossy host is infinite. Use "
                "part='targets', loops, or the off-time with transform='laplace'."
            )

    def _data(self, host: Medium, by_sigma: bool = False) -> Floats:
        sampler = self._layout.sampler
        data = np.zeros(self._layout.n_per_sounding)
        for i, block in enumerate(self._layout.blocks):
            static, whole = self._static[i], False
            seen = np.zeros(block.rows.shape)
            if self._couplings:
                s = sampler.at_nodes().s[sampler.nodes_of(block.channels)]
                # A whole field keeps its digits where it is attenuated.
                whole = sampler.is_pointwise and block.primary_share == 1
                values = self._couplings[i](
                    host._gamma(s), static if whole else None, by_sigma
                )
                if by_sigma:
                    values *= host._growths(s, "sigma")[1] / 2
                seen = sampler.from_nodes(values, block.channels)
                if not by_sigma:
                    self._warn_if_lost(block, values, seen)
            if not (whole or by_sigma):
                seen = seen + np.outer(static, sampler.direct[block.channels])
            data[block.rows] = block.gains[:, None] * (block.factors * seen).real
        return data

    def _warn_if_lost(self, block: Block, values: Complexes, seen: Floats) -> None:
        """Warn where a Fourier transform gives zero for the host's late decay."""
        sampler = self._layout.sampler
        if sampler.is_pointwise or sampler.ignores_polynomials:
            return
        scales = sampler.time_scales[block.channels]
        late = scales >= np.where(seen != 0, scales, 0).max(axis=1, keepdims=True)
        if (
            late & (scales > 0) & (seen == 0) & values.any(axis=1, keepdims=True)
        ).any():
            checks.warn(
                "The host's own decay has fallen under this transform's error in late "
                "gates, and is returned as zero there. Use transform='laplace'."
            )

    def data(self, host: Medium) -> Floats:
        """Return the data of one sounding."""
        if host != self._latest[0]:
            self._latest = host, self._data(host)
        return self._latest[1]

    def by_sigma(self, host: Medium) -> Floats:
        """Return their derivative by the logarithm of the host's conductivity."""
        return self._data(host, by_sigma=True)
