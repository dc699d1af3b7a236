"""Surveys and simulations in the time domain, named as in SimPEG."""

from simpeg.electromagnetics.time_domain import Survey

from emdipole.time_domain import receivers, sources
from emdipole.time_domain._mesh_simulation import MeshSimulation
from emdipole.time_domain._simulation import Simulation

__all__ = ["MeshSimulation", "Simulation", "Survey", "receivers", "sources"]
