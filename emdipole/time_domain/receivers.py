"""Time-domain receivers: `Voltage`, and those of SimPEG that are supported."""

from numpy.typing import ArrayLike
from simpeg.electromagnetics.time_domain.receivers import (
    PointElectricField,
    PointMagneticField,
    PointMagneticFieldTimeDerivative,
    PointMagneticFluxDensity,
    PointMagneticFluxTimeDerivative,
)
from simpeg.survey import BaseTimeRx as _BaseTimeRx

from emdipole import _checks
from emdipole.coils import Coil, _base
from emdipole.simulation import _coil_receiver
from emdipole.transforms import _channels

__all__ = [
    "PointElectricField",
    "PointMagneticField",
    "PointMagneticFieldTimeDerivative",
    "PointMagneticFluxDensity",
    "PointMagneticFluxTimeDerivative",
    "Voltage",
]


class Voltage(_coil_receiver.CoilReceiver, _BaseTimeRx):
    """The open-circuit voltage of a coil, −N·dΦ/dt, in V.

    Φ is the exact flux through the loop. With ``part="total"`` it includes the
    transmitter's own while the current changes, and what a filter keeps of that.

    Parameters
    ----------
    coil : Coil
        The receiver.
    times : (n,) array_like
        Centres of the gates, in s, on the waveform's own clock.
    gate_widths : float or (n,) array_like, optional
        The voltage is averaged over these widths, in s.
    lowpass : array_like
        Corners of one-pole low-pass filters in series, in Hz.
    gain : float or (n,) array_like
        The data of each gate are multiplied by it, as into an instrument's own unit.
    """

    def __init__(
        self,
        coil: Coil,
        times: ArrayLike,
        *,
        gate_widths: ArrayLike | None = None,
        lowpass: ArrayLike = (),
        gain: ArrayLike = 1.0,
    ) -> None:
        self._coil = _base.require_coil("coil", coil)
        super().__init__(coil.location, _checks.series("times", times))
        self._gate_widths = _channels.check_gate_widths(gate_widths, len(self.times))
        self._lowpass = _channels.check_lowpass(lowpass)
        self._gain = _checks.one_or_each("gain", gain, "times", len(self.times))

    @property
    def gain(self) -> _checks.Floats:
        """The factor on each gate's voltage: shape (n,)."""
        return self._gain

    @property
    def gate_widths(self) -> _checks.Floats:
        """The width of each gate: shape (n,), in s; zero for an instant."""
        return self._gate_widths

    @property
    def lowpass(self) -> tuple[float, ...]:
        """The filters' corners, in Hz."""
        return self._lowpass
