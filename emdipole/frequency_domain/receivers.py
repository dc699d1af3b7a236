"""Frequency-domain receivers: `Voltage`, and those of SimPEG that are supported."""

from simpeg.electromagnetics.frequency_domain import receivers as _stock
from simpeg.electromagnetics.frequency_domain.receivers import (
    PointElectricField,
    PointMagneticField,
    PointMagneticFieldSecondary,
    PointMagneticFluxDensity,
    PointMagneticFluxDensitySecondary,
)
from simpeg.survey import BaseRx as _BaseRx

from emdipole import _checks
from emdipole.coils import Coil, _base
from emdipole.simulation import _coil_receiver

__all__ = [
    "PointElectricField",
    "PointMagneticField",
    "PointMagneticFieldSecondary",
    "PointMagneticFluxDensity",
    "PointMagneticFluxDensitySecondary",
    "Voltage",
]


class Voltage(_coil_receiver.CoilReceiver, _BaseRx):
    """The open-circuit voltage of a coil, −iω·N·Φ, in V.

    Φ is the exact flux through the loop. With ``part="total"`` it includes the
    transmitter's own, which is in the imaginary part.

    Parameters
    ----------
    coil : Coil
        The receiver.
    component : {"real", "imag", "both"}
        Which part is recorded; "both" gives the real part, then the imaginary.
    data_type : {"field", "ppm"}
        With "ppm" it gives the secondary flux, in millionths of the primary.
    reference_inductance : float, optional
        For "ppm": the mutual inductance in H that stands for the primary, where the
        true one is bucked out.
    gain : float
        The data are multiplied by it, as into an instrument's own unit.
    """

    component = _stock.BaseRx.component
    data_type = _stock.BaseRx.data_type
    nD = _stock.BaseRx.nD

    def __init__(
        self,
        coil: Coil,
        component: str = "real",
        *,
        data_type: str = "field",
        reference_inductance: float | None = None,
        gain: float = 1.0,
    ) -> None:
        self._coil = _base.require_coil("coil", coil)
        self.component, self.data_type = component, data_type
        if reference_inductance is not None:
            reference_inductance = _checks.scalar(
                "reference_inductance", reference_inductance
            )
            if not reference_inductance or self.data_type != "ppm":
                raise ValueError(
                    "reference_inductance must be non-zero, and needs data_type='ppm'; "
                    f"got {reference_inductance:g} with {self.data_type!r}."
                )
        self._reference_inductance = reference_inductance
        self._gain = _checks.scalar("gain", gain)
        super().__init__(coil.location)

    @property
    def gain(self) -> float:
        """The factor on its data."""
        return self._gain

    @property
    def reference_inductance(self) -> float | None:
        """The mutual inductance that is a million ppm, in H, if it is not the pair's own."""
        return self._reference_inductance if self.data_type == "ppm" else None
