"""Surveys and simulations in the frequency domain, named as in SimPEG."""

from simpeg.electromagnetics.frequency_domain import Survey

from emdipole.frequency_domain import receivers, sources
from emdipole.frequency_domain._mesh_simulation import MeshSimulation
from emdipole.frequency_domain._simulation import Simulation

__all__ = ["MeshSimulation", "Simulation", "Survey", "receivers", "sources"]
