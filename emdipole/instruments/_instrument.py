"""A rigid set of coils with its waveform and gates, or its frequencies."""

import copy
import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emdipole import _checks as checks
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from emdipole._checks import Floats, Indices
from emdipole._files import replacing
from emdipole._toml import located
from emdipole.coils import Coil, CoilSet
from emdipole.coils._base import require_coil
from emdipole.instruments._calibration import Calibration
from emdipole.instruments._description import preset_names, read_description, resolve
from emdipole.instruments._survey import FrequencySurvey, InstrumentSurvey, TimeSurvey
from emdipole.instruments._tracks import poses_of
from emdipole.instruments._writing import text_of
from emdipole.simulation._snapshot import snapshot
from emdipole.transforms._channels import check_gate_widths, check_lowpass
from emdipole.transforms._waveforms import read_waveform


def _named_coils(name: str, coils: Any) -> dict[str, Coil]:
    if (
        not isinstance(coils, Mapping)
        or not coils
        or not all(isinstance(k, str) for k in coils)
    ):
        raise TypeError(
            f"{name} must map one or more names to coils; got {checks.brief(coils)}."
        )
    if len({key.lower() for key in coils}) < len(coils):
        raise ValueError(
            f"names of {name} must differ in more than case; got {list(coils)}."
        )
    return {key: require_coil(f"{name}[{key!r}]", coil) for key, coil in coils.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Instrument(checks.ReadOnlyArrays):
    """A rigid set of coils, of which every receiver records every transmitter.

    Coils are placed in the instrument's frame: x to the right, y forward, z up, and
    z = 0 at `height` above the ground. ``dataclasses.replace`` makes a variant.

    Parameters
    ----------
    name : str
        A short name.
    transmitters, receivers : dict of str to Coil
        Transmitters fire in turn; coils that pulse together are one `CoilSet`.
    height : float
        Of the frame's origin above the ground, in m.
    current : float
        In each turn of a transmitter, in A.
    times : (n,) array_like, optional
        For the time domain: the gates' centres on the waveform's clock, in s.
    waveform, gate_widths, lowpass : optional
        For the time domain, as `Loop` and `Voltage` take them.
    frequencies : (n,) array_like, optional
        For the frequency domain, in Hz. Both parts of each are recorded.
    ppm : bool
        For the frequency domain: whether data are the secondary flux in millionths of
        the primary, and not volts. Of a `CoilSet`, the first coil gives that primary.
    description : str
        One line on what it is.
    provenance : dict of str to str
        Where each value comes from, by its key in the file.
    calibration : Calibration, optional
        With it, all simulated data are in the unit that the instrument logs.
    nominal : bool
        Whether its turns and current are only assumed, as a preset's are. Without a
        `calibration`, its amplitudes are then not trusted.
    """

    name: str
    transmitters: Mapping[str, Coil]
    receivers: Mapping[str, Coil]
    _: KW_ONLY
    height: float = 0.0
    current: float = 1.0
    times: Any = None
    waveform: Any = None
    gate_widths: Any = None
    lowpass: Any = ()
    frequencies: Any = None
    ppm: bool = False
    description: str = ""
    provenance: Mapping[str, str] = field(default_factory=dict)
    calibration: Calibration | None = None
    nominal: bool = False

    def __post_init__(self) -> None:
        checks.store(
            self,
            transmitters=_named_coils("transmitters", self.transmitters),
            receivers=_named_coils("receivers", self.receivers),
            height=checks.scalar("height", self.height),
            current=checks.scalar("current", self.current, above=0),
            lowpass=check_lowpass(self.lowpass),
            ppm=checks.flag("ppm", self.ppm),
            nominal=checks.flag("nominal", self.nominal),
            waveform=copy.deepcopy(self.waveform),
        )
        if (self.times is None) == (self.frequencies is None):
            got = "neither" if self.times is None else "both"
            raise ValueError(
                f"An instrument has either times or frequencies; got {got}."
            )
        if self.times is None:
            checks.store(
                self,
                frequencies=checks.rising("frequencies", self.frequencies, above=0),
            )
            if (
                self.waveform is not None
                or self.gate_widths is not None
                or self.lowpass
            ):
                raise ValueError(
                    "waveform, gate_widths and lowpass need times; got frequencies."
                )
        elif self.ppm:
            raise ValueError("ppm needs frequencies; got times.")
        else:
            read_waveform(self.waveform)
            checks.store(self, times=checks.rising("times", self.times))
            if self.times[-1] > (period := getattr(self.waveform, "period", np.inf)):
                raise ValueError(
                    f"times must be in seconds, within the period of {period:g} s; got "
                    f"{self.times[-1]:g}."
                )
            if self.gate_widths is not None:
                checks.store(
                    self,
                    gate_widths=check_gate_widths(self.gate_widths, len(self.times)),
                )
        if self.calibration is not None:
            if not isinstance(self.calibration, Calibration):
                raise TypeError(
                    f"calibration must be a Calibration; got {checks.brief(self.calibration)}."
                )
            shape = len(self.receivers), len(self._channels)
            checks.store(self, calibration=self.calibration._spelled_out(*shape))

    def __repr__(self) -> str:
        return (
            f"Instrument({self.name!r}, {len(self.transmitters)} transmitters, "
            f"{len(self.receivers)} receivers)"
        )

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str]) -> "Instrument":
        """Return a preset, or the instrument that a TOML file describes.

        Presets are nominal: calibrate one before you trust its amplitudes.

        Parameters
        ----------
        name_or_path : str or path
            One of `presets()`, or a file.

        Returns
        -------
        Instrument
        """
        path = resolve(name_or_path)
        with located(Path(name_or_path)):
            return cls(**read_description(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a TOML file; a failure leaves any old file as it was.

        Parameters
        ----------
        path : str or path
        """
        with replacing(Path(path)) as scratch:
            scratch.write_text(text_of(self), "utf-8")
            with located("The instrument would not read back from a file"):
                Instrument(**read_description(scratch))

    @staticmethod
    def presets() -> list[str]:
        """Return the names of the presets."""
        return preset_names()

    @property
    def unit(self) -> str:
        """The unit of its data: that of its calibration, or else "V" or "ppm"."""
        if self.calibration is not None:
            return self.calibration.unit
        return "ppm" if self.ppm else "V"

    @property
    def _is_uncalibrated(self) -> bool:
        return self.nominal and self.calibration is None

    @property
    def _channels(self) -> Floats:
        """Its gates' times, or its frequencies."""
        return self.frequencies if self.times is None else self.times

    @property
    def _gains(self) -> Floats:
        """Of each receiver in each channel."""
        if self.calibration is None:
            return np.ones((len(self.receivers), len(self._channels)))
        return self.calibration.gains

    def _with_channels(self, kept: Indices) -> "Instrument":
        """Return it with only some of its gates or frequencies."""
        name = "frequencies" if self.times is None else "times"
        channels: dict[str, Any] = {name: self._channels[kept]}
        return replace(
            self,
            gate_widths=None if self.gate_widths is None else self.gate_widths[kept],
            calibration=self.calibration
            and self.calibration._chosen(slice(None), kept),
            **channels,
        )

    def survey(
        self,
        positions: ArrayLike,
        *,
        heading: ArrayLike = 0.0,
        pitch: ArrayLike = 0.0,
        roll: ArrayLike = 0.0,
    ) -> InstrumentSurvey:
        """Return the survey of one sounding at each position.

        Parameters
        ----------
        positions : (n, 2) or (n, 3) array_like
            The point on the ground under the instrument, in m; without z it is zero.
            The instrument's `height` is added, and it turns about this point.
        heading : float or (n,) array_like
            In degrees clockwise from north.
        pitch, roll : float or (n,) array_like
            In degrees, positive with the nose up, and then with the right side down.

        Returns
        -------
        InstrumentSurvey
            A SimPEG survey of the instrument's domain.
        """
        kind = FrequencySurvey if self.times is None else TimeSurvey
        return kind(self, poses_of(positions, heading, pitch, roll))

    @cached_property
    def _references(self) -> list[list[float | None]]:
        """For each pair, the mutual inductance that is a million ppm; None for its own."""
        return [
            [
                coil.weights[0] * coil.coils[0].mutual_inductance(receiver)
                if self.ppm and isinstance(coil, CoilSet)
                else None
                for receiver in self.receivers.values()
            ]
            for coil in self.transmitters.values()
        ]

    def _at_origin(self) -> list[Any]:
        """Return the sources in its own frame: the same list, while it is unchanged."""
        state = snapshot(
            [*self.transmitters.values(), *self.receivers.values(), self.waveform]
        )
        if vars(self).get("_state") != state:
            vars(self).update(_state=state, _own=self._sources(np.eye(3), np.zeros(3)))
        return vars(self)["_own"]

    def _sources(self, rotation: Floats, position: Floats) -> list[Any]:
        """Return the sources of one sounding."""
        shift = position + self.height * rotation[:, 2]
        receivers = [coil._moved(rotation, shift) for coil in self.receivers.values()]
        transmitters = [
            coil._moved(rotation, shift) for coil in self.transmitters.values()
        ]
        if self.times is not None:
            recording = {"gate_widths": self.gate_widths, "lowpass": self.lowpass}
            voltages = [
                td.receivers.Voltage(coil, self.times, gain=gains, **recording)
                for coil, gains in zip(receivers, self._gains, strict=True)
            ]
            waveform = copy.copy(self.waveform)
            return [
                td.sources.Loop(
                    list(voltages), coil, current=self.current, waveform=waveform
                )
                for coil in transmitters
            ]
        sources = []
        data_type = "ppm" if self.ppm else "field"
        for transmitter, references in zip(transmitters, self._references, strict=True):
            parts: list[Any] = []
            for k, frequency in enumerate(self.frequencies):
                if not k or self.calibration is not None:
                    own = zip(receivers, references, self._gains[:, k], strict=True)
                    parts = [
                        fd.receivers.Voltage(
                            coil,
                            "both",
                            data_type=data_type,
                            reference_inductance=reference,
                            gain=gain,
                        )
                        for coil, reference, gain in own
                    ]
                loop = fd.sources.Loop(
                    list(parts), transmitter, frequency, current=self.current
                )
                sources.append(loop)
        return sources


def require_instrument(value: object) -> None:
    """Refuse anything but an instrument, such as its name."""
    if not isinstance(value, Instrument):
        raise TypeError(
            f"instrument must be an Instrument; got {value!r}. Use Instrument.load."
        )
