"""Electromagnetic-induction response of compact buried metal, for SimPEG."""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from typing import TYPE_CHECKING, Any

from emdipole import transforms
from emdipole._checks import ValidityWarning
from emdipole.coils import (
    CircularCoil,
    Coil,
    CoilSet,
    CoredCoil,
    DipoleCoil,
    PolygonCoil,
)
from emdipole.hosts._layers import Layers
from emdipole.hosts._medium import Medium
from emdipole.targets import (
    Axis,
    OrientedTarget,
    PasionOldenburg,
    Relaxations,
    Sphere,
    Target,
    TensorTarget,
    excitation_factor,
)

if TYPE_CHECKING:
    from emdipole import (
        antennas,
        design,
        frequency_domain,
        imaging,
        instruments,
        inversion,
        io,
        plotting,
        processing,
        reports,
        sensors,
        shapes,
        testing,
        time_domain,
    )
    from emdipole.imaging import image
    from emdipole.instruments import Instrument
    from emdipole.inversion import invert
    from emdipole.processing import fit

__version__ = _version("emdipole")

__all__ = [
    "Axis",
    "CircularCoil",
    "Coil",
    "CoilSet",
    "CoredCoil",
    "DipoleCoil",
    "Instrument",
    "Layers",
    "Medium",
    "OrientedTarget",
    "PasionOldenburg",
    "PolygonCoil",
    "Relaxations",
    "Sphere",
    "Target",
    "TensorTarget",
    "ValidityWarning",
    "antennas",
    "design",
    "excitation_factor",
    "fit",
    "frequency_domain",
    "image",
    "imaging",
    "instruments",
    "inversion",
    "invert",
    "io",
    "plotting",
    "processing",
    "reports",
    "sensors",
    "shapes",
    "testing",
    "time_domain",
    "transforms",
]

_HOMES = {
    "Instrument": "instruments",
    "fit": "processing",
    "image": "imaging",
    "invert": "inversion",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # Subpackages load on first use, since SimPEG and Matplotlib take seconds.
        if name in _HOMES:
            return getattr(_import_module(f"emdipole.{_HOMES[name]}"), name)
        if name in __all__:
            return _import_module(f"emdipole.{name}")
        raise AttributeError(f"module 'emdipole' has no attribute {name!r}")
