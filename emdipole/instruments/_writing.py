"""The instrument file: from an `Instrument` to TOML."""

from typing import TYPE_CHECKING, Any

import numpy as np
import tomlkit

from emdipole._checks import Floats
from emdipole.coils import (
    CircularCoil,
    Coil,
    CoilSet,
    CoredCoil,
    DipoleCoil,
    PolygonCoil,
)
from emdipole.instruments._description import FORMAT_VERSION, SIDES, rectangle
from emdipole.time_domain import sources

if TYPE_CHECKING:
    from emdipole.instruments._instrument import Instrument

_HEADER = "Lengths are in m, with x to the right, y forward and z up; times are in s."
_AXIAL: dict[type, tuple[str, list[str]]] = {
    CircularCoil: ("circle", ["radius"]),
    DipoleCoil: ("dipole", ["area"]),
    CoredCoil: (
        "rod",
        ["length", "radius", "mu_r", "winding_length", "winding_radius", "saturation"],
    ),
}


def _plain(value: Any) -> Any:
    """Return numbers as lists, without the last digits that arithmetic has blurred."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    return float(f"{value:.15g}") + 0.0 if isinstance(value, float) else value


def _polygon(coil: PolygonCoil) -> dict[str, Any]:
    corners = coil.vertices - coil.location
    for axis, sides in SIDES.items():
        size: Floats = np.ptp(corners @ np.transpose(sides), axis=0)
        if len(corners) == 4 and size.all():
            miss = np.abs(rectangle(size, axis, 1).vertices - corners).max()
            if miss < 1e-12 * size.max():
                return {
                    "shape": "rectangle",
                    "size": size.round(14),
                    "orientation": axis,
                    "locations": [coil.location.round(14)],
                }
    return {"shape": "polygon", "vertices": coil.vertices}


def _coil(coil: Coil) -> dict[str, Any]:
    own: Any = coil
    if type(coil) is CoilSet:
        members = zip(coil.coils, coil.weights.tolist(), strict=True)
        return {"shape": "set", "coils": [_coil(c) | {"weight": w} for c, w in members]}
    if type(coil) is PolygonCoil:
        return _polygon(coil) | {"turns": coil.n_turns}
    if type(coil) not in _AXIAL:
        raise TypeError(
            f"A file can hold only emdipole's own coils; got a {type(coil).__name__}."
        )
    shape, names = _AXIAL[type(own)]
    return {
        "shape": shape,
        **{name: getattr(own, name) for name in names},
        "orientation": own.orientation,
        "locations": [own.location],
        "turns": own.n_turns,
    }


def _waveform(waveform: Any) -> dict[str, Any]:
    kind = type(waveform)
    if kind is sources.PeriodicWaveform:
        repeats = {"base_frequency": 1 / waveform.period, "bipolar": waveform.bipolar}
        return _waveform(waveform.pulse) | repeats
    if kind is sources.StepOffWaveform and not waveform.off_time:
        return {"shape": "step"}
    if kind is sources.RampOffWaveform and not waveform.ramp_end:
        return {"shape": "ramp", "ramp_off": -waveform.ramp_start}
    if kind is sources.PiecewiseLinearWaveform:
        return {
            "shape": "sampled",
            "times": waveform.times,
            "currents": waveform.currents,
        }
    if kind is not sources.TrapezoidWaveform:
        raise TypeError(
            "A file can hold a step or a ramp that ends at time zero, a trapezoid, or a "
            f"piecewise linear waveform; got a {kind.__name__}. Sample it as a "
            "PiecewiseLinearWaveform."
        )
    (start, top), (fall, end) = waveform.ramp_on, waveform.ramp_off
    if end:
        times = [start, top, fall, end]
        return {"shape": "sampled", "times": times, "currents": [0, 1, 1, 0]}
    return {
        "shape": "trapezoid",
        "on_time": -start,
        "ramp_on": top - start,
        "ramp_off": -fall,
    }


def _calibration(instrument: "Instrument") -> dict[str, Any] | None:
    if (own := instrument.calibration) is None:
        return None

    def by_receiver(values: Floats | None) -> dict[str, Floats] | None:
        if values is None:
            return None
        return dict(zip(instrument.receivers, values, strict=True))

    return {
        "unit": own.unit,
        "noise": own.noise,
        "antenna": own.antenna,
        "gains": by_receiver(own.gains),
        "gain_errors": by_receiver(own.gain_errors),
    }


def text_of(instrument: "Instrument") -> str:
    """Return the file of an instrument."""
    content: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": instrument.name,
        "description": instrument.description or None,
        "nominal": instrument.nominal or None,
        "height": instrument.height,
        "current": instrument.current,
        "frequencies": instrument.frequencies,
        "ppm": instrument.ppm or None,
        "calibration": _calibration(instrument),
    }
    if instrument.waveform is not None:
        content["waveform"] = _waveform(instrument.waveform)
    if instrument.times is not None:
        content["gates"] = {
            "times": instrument.times,
            "widths": instrument.gate_widths,
            "lowpass": instrument.lowpass or None,
        }
    for role in "transmitters", "receivers":
        coils = getattr(instrument, role)
        content[role] = [{"name": name} | _coil(coil) for name, coil in coils.items()]
    content["provenance"] = dict(instrument.provenance) or None
    return f"# {_HEADER}\n{tomlkit.dumps(_plain(content))}"
