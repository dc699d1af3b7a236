"""The simulation on a mesh, in the time domain."""

from collections.abc import Sequence

from discretize import TensorMesh, TreeMesh
from numpy.typing import ArrayLike
from simpeg.maps import IdentityMap
from simpeg.survey import BaseSurvey

from emdipole.hosts._layers import Layers
from emdipole.hosts._medium import Medium
from emdipole.simulation.mesh._simulation import CellSimulation
from emdipole.targets import Axis
from emdipole.time_domain._simulation import Simulation


class MeshSimulation(CellSimulation):
    """The response of a dipole at the centre of each active cell, in the time domain.

    The data are linear in the polarizabilities, and are the cells' share alone.

    Parameters
    ----------
    survey : Survey
        As for `Simulation`.
    mesh : discretize.TensorMesh or discretize.TreeMesh
        Of three dimensions, in the survey's coordinates.
    active_cells : (n_cells,) array_like of bool, optional
        The cells that are in the model; by default all.
    patterns : list of Axis or array_like, optional
        The responses that each cell has some multiple of. Each is an
        axis, such as `Relaxations`, or an array (n_patterns, n_channels) of what the
        `channels` see, as for a `TensorTarget`. By default each channel is a pattern of
        its own, so that the model is in m³/s for voltages and in m³ for B and H. A host
        that conducts or is viscous mixes the gates, and needs axes.
    tensor : bool
        Whether a cell has the six components xx, yy, zz, xy, xz and yz for each pattern,
        and not one for every direction.
    host : Medium or Layers, optional
        As for `Simulation`; by default air.
    model_map : simpeg.maps.IdentityMap, optional
        Any SimPEG map from a model to the polarizabilities.
    transform : {"laplace", "fft", "dlf"}
        As for `Simulation`.
    tolerance : float
        In a large job with an instrument's survey, a sounding skips the cells that cannot
        give it this share of what the strongest cell of their elevation does. A host's
        fields are interpolated to this share too. Zero does neither.

    Notes
    -----
    The model lists the polarizabilities pattern by pattern, then component by component,
    then cell by cell: see `model_shape`. Each is that of the whole cell, and not a
    density. Cells do not interact.
    """

    def __init__(
        self,
        survey: BaseSurvey,
        mesh: TensorMesh | TreeMesh,
        *,
        active_cells: ArrayLike | None = None,
        patterns: Axis | Sequence[Axis] | ArrayLike | None = None,
        tensor: bool = False,
        host: Medium | Layers | None = None,
        model_map: IdentityMap | None = None,
        transform: str = "laplace",
        tolerance: float = 1e-4,
    ) -> None:
        reader = Simulation(
            survey,
            [],
            host=host,
            part="targets",
            transform=transform,
            tolerance=tolerance,
        )
        super().__init__(reader, mesh, active_cells, patterns, tensor, model_map)
