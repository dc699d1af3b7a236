"""What we lean on in SimPEG beyond its manual. Each test is a row in docs/contributing.md.

If one fails after an upgrade, the module that the row names needs another look.
"""

import inspect
import re
from uuid import UUID

import numpy as np
import pytest
from discretize import TensorMesh
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from simpeg import (
    data_misfit,
    directives,
    inverse_problem,
    inversion,
    maps,
    optimization,
    regularization,
    simulation,
    survey,
)
from simpeg.data import Data
from simpeg.electromagnetics import base_1d
from simpeg.electromagnetics import frequency_domain as fd
from simpeg.electromagnetics import time_domain as td
from simpeg.electromagnetics.utils import line_through_faces
from simpeg.utils import Identity, Zero

from emdipole.simulation._loop_source import _STOCK_CACHES
from emdipole.transforms._waveforms import _STRAIGHT
from tests.helpers import ORIGIN, ROOT, SQUARE
from tests.transforms.waveforms import STOCK

MESH = TensorMesh([4 * [1.0]] * 3, "CCC")
PATH = SQUARE[[0, 1, 2, 3, 0]] + [0, 0, 0.5]
PLACES = np.array([[1.0, 0, 1], [2.5, 0, 1]])
KINDS = "MagDipole", "CircularLoop", "LineCurrent"
LAYERS = {"sigma": np.array([0.1, 1.0]), "thicknesses": np.array([5.0])}


def source_of(domain, name, receivers=()):
    options = {"frequency": 1e3} if domain is fd else {}
    location = PATH if name == "LineCurrent" else np.array([0.1, 0.1, 0.6])
    return getattr(domain.sources, name)(list(receivers), location=location, **options)


def receiver_of(domain, places=PLACES):
    if domain is fd:
        return fd.receivers.PointMagneticFieldSecondary(places, "z", "both")
    return td.receivers.PointMagneticField(places, [1e-5, 1e-4, 1e-3], "z")


def layered(domain, source):
    return domain.Simulation1DLayered(survey=domain.Survey([source]), **LAYERS).dpred(
        None
    )


def members_used(variable, *modules):
    text = "".join(map(inspect.getsource, modules))
    return set(re.findall(rf"\b{variable}\.(\w+)", text))


def test_active_maps():
    class Own(simulation.BaseSimulation):
        model_map = maps.IdentityMap(nP=2)
        _act_map_names = frozenset({"model_map"})

    Own().model = np.zeros(2)
    with pytest.raises(ValueError, match="model_map"):
        Own().model = np.zeros(3)


@pytest.mark.parametrize("domain", [fd, td])
@pytest.mark.parametrize("name", KINDS)
def test_source_constructors(domain, name):
    from_coil = {
        "_location",
        "_orientation",
        "_radius",
        "_n_turns",
        "_moment",
        "_current",
    }
    set_by_us = {"mu", "_mu", "_frequency", "_waveform", "_srcType"}
    source = source_of(domain, name)
    base = domain.sources.BaseFDEMSrc if domain is fd else domain.sources.BaseTDEMSrc
    bare = base.__base__([])
    assert set(vars(source)) <= set(vars(bare)) | from_coil | set_by_us
    assert source.integrate is bare.integrate


def test_source_caches():
    kept = set()
    for domain in fd, td:
        for name in KINDS:
            source = source_of(domain, name, [receiver_of(domain)])
            before = set(vars(source))
            permeable = np.full(MESH.n_cells, 2e-6)
            sim = domain.Simulation3DMagneticFluxDensity(MESH, sigma=1.0, mu=permeable)
            if domain is td:
                source.bInitial(sim)
            else:
                source.eval(sim)
            if domain is fd and name == "MagDipole":
                source.hPrimary(fd.Simulation1DLayered(fd.Survey([source]), **LAYERS))
            kept |= set(vars(source)) - before
    per_ampere = {"_Mejs", "_MfMuip", "_MfMuipI"}
    assert kept - per_ampere == set(_STOCK_CACHES)


def test_source_methods():
    added_up = {"s_m", "s_e", "s_mDeriv", "s_eDeriv", "bPrimary", "hPrimary"}
    added_up |= {"bInitial", "hInitial", "eInitial", "jInitial"}
    others = {
        "eval",
        "evalDeriv",
        "frequency",
        "receiver_list",
        "srcType",
        "_fields_per_source",
    }
    zero = {"ePrimary", "jPrimary", *(f"{each}PrimaryDeriv" for each in "behj")}
    used = members_used("src", fd.simulation, fd.fields, td.simulation, td.fields)
    assert {"s_e", "bPrimary"} <= used <= added_up | others | zero
    for name in KINDS:
        kind = getattr(fd.sources, name)
        assert all(getattr(kind, z) is getattr(fd.sources.BaseFDEMSrc, z) for z in zero)
    assert_array_equal(Zero() + np.ones(2), [1, 1])


@pytest.mark.parametrize("domain", [fd, td])
def test_wires_on_meshes(domain):
    class Own(domain.sources.LineCurrent):
        def Mejs(self, simulation):
            return 2.0

        def Mfjs(self, simulation):
            return 3.0

    source = source_of(domain, "LineCurrent")
    source.__class__ = Own
    for name, expected in ("ElectricField", 2), ("MagneticField", 3):
        sim = getattr(domain, f"Simulation3D{name}")(MESH)
        assert source.s_e(sim, *[-1.0] * (domain is td)) == expected
    eastward = line_through_faces(MESH, PATH[:2])
    assert eastward[eastward != 0].tolist() == [-1]
    twice = line_through_faces(MESH, np.vstack([PATH, PATH[1:]]))
    assert_array_equal(twice, line_through_faces(MESH, PATH))


@pytest.mark.parametrize("domain", [fd, td])
def test_class_names(domain):
    source = source_of(domain, "MagDipole", [receiver_of(domain)])
    expected, stock = layered(domain, source), type(source)
    assert stock.__module__.startswith(f"{domain.__name__}.")
    assert type(receiver_of(domain)).__module__.startswith(f"{domain.__name__}.")
    source.__class__ = type("MagDipole", (stock,), {})
    assert_array_equal(layered(domain, source), expected)
    source.__class__ = type("Loop", (stock,), {})
    with pytest.raises((TypeError, NotImplementedError)):
        layered(domain, source)


@pytest.mark.parametrize("domain", [fd, td])
def test_receiver_fields(domain):
    times = [] if domain is fd else [[1e-3]]
    assert domain.receivers.PointElectricField(ORIGIN, *times).projField == "e"
    assert receiver_of(domain).projField != "e"
    assert "orientation" in members_used("rx", domain.simulation_1d, base_1d)


def test_borrowed_properties():
    class Own(survey.BaseRx):
        component = fd.receivers.BaseRx.component
        data_type = fd.receivers.BaseRx.data_type
        nD = fd.receivers.BaseRx.nD

        @survey.BaseRx.locations.setter
        def locations(self, value):
            assert value is ORIGIN
            self._locations = value[None]

    own = Own(ORIGIN)
    own.component, own.data_type = "both", "ppm"
    assert (own.component, own.data_type, own.nD) == ("both", "ppm", 2)


@pytest.mark.parametrize("domain", [fd, td])
def test_order_of_data(domain):
    """In frequency the two parts run fastest, and in time the locations."""
    both, *each = (
        layered(domain, source_of(domain, "MagDipole", [receiver_of(domain, places)]))
        for places in (PLACES, PLACES[:1], PLACES[1:])
    )
    assert_allclose(both, np.ravel(each, "C" if domain is fd else "F"))


@pytest.mark.parametrize("domain", [fd, td])
def test_survey_attributes(domain):
    source = source_of(domain, "MagDipole", [receiver_of(domain)])
    stock = domain.Survey([source])
    own = {"_frequencies", "_frequency_dict"} if domain is fd else set()
    assert set(vars(stock)) == {
        "_source_list",
        "_uid",
        "_BaseSurvey__sourceOrder",
        *own,
    }
    assert stock.uid is stock._uid
    if domain is fd:
        stock._frequency_dict = {5.0: [source]}
        assert stock.get_sources_by_frequency(5.0) == [source]


def test_settings_in_vars():
    receiver = receiver_of(td)
    source = source_of(td, "CircularLoop", [receiver])
    for item, name in (
        (source, "radius"),
        (receiver, "times"),
        (source.waveform, "off_time"),
    ):
        setattr(item, name, getattr(item, name) + 1)
        assert any(value is getattr(item, name) for value in vars(item).values())
    assert isinstance(vars(source)["_uid"], UUID)


def test_straight_waveforms():
    waveforms = {type(each).__name__: each for each, *_ in STOCK.values()}
    times = np.linspace(-5e-3, 5e-3, 202)
    for name, corners in _STRAIGHT.items():
        waveform = waveforms[name]
        expected = np.interp(times, *corners(waveform))
        assert_allclose([waveform.eval(t) for t in times], expected, atol=1e-12)


def test_waveforms_beyond_their_nodes():
    for name, (waveform, *_) in STOCK.items():
        if hasattr(waveform, "time_nodes"):
            first, last = waveform.time_nodes[[0, -1]]
            assert waveform.eval(last + 1e-3) == waveform.eval(last + 1e-2)
            is_steady = waveform.eval(first - 1e-3) == waveform.eval(first - 1e-2)
            assert is_steady == (name != "VTEM")
    with np.errstate(all="ignore"):
        assert np.isnan(td.sources.TrapezoidWaveform([0, 0], [1, 1]).eval(0.0))


def test_composed_maps():
    outer, inner = maps.ExpMap(), maps.LogMap()
    for composed, kind in (outer * inner, maps.ComboMap), (outer + inner, maps.SumMap):
        assert type(composed) is kind
        assert composed.maps == [outer, inner]
        assert {"_transform", "deriv"} <= set(vars(kind))
        assert composed.shape == ("*", "*")
    derivative = maps.IdentityMap().deriv(np.ones(2))
    assert isinstance(derivative, Identity)
    assert sparse.issparse(derivative * sparse.eye_array(2))
    with pytest.raises(NotImplementedError):
        maps.IdentityMap().inverse(np.ones(2))


def test_infinite_deviation():
    sim = simulation.LinearSimulation(model_map=maps.IdentityMap(nP=2), G=np.eye(2))
    observed = Data(sim.survey, np.zeros(2), noise_floor=np.array([0.5, np.inf]))
    assert data_misfit.L2DataMisfit(observed, sim)(np.ones(2)) == 4
    directive = type("Own", (directives.TargetMisfit,), {"survey": [sim.survey]})()
    assert directive.target == 2


def test_an_optimiser_s_hooks():
    sim = simulation.LinearSimulation(model_map=maps.IdentityMap(nP=2), G=np.eye(2))
    misfit = data_misfit.L2DataMisfit(
        Data(sim.survey, np.zeros(2), noise_floor=1.0), sim
    )
    optimizer = optimization.InexactGaussNewton()
    problem = inverse_problem.BaseInvProblem(
        misfit, regularization.Smallness(TensorMesh([2])), optimizer
    )
    assert optimizer.parent is problem
    m = np.ones(2)
    problem.warmstart = [(m, ["kept"])]
    assert problem.getFields(m) == ["kept"]
    assert "self._LS_ft" in inspect.getsource(optimization.Minimize)
    step = directives.BetaSchedule()
    assert inversion.BaseInversion(problem, [step]).directiveList.dList == [step]


def test_the_contributors_page_lists_each_of_these():
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    listed = set(re.findall(r"\| `(test_\w+)` \|", page))
    ours = {name for name in globals() if name.startswith("test_")}
    assert listed == ours - {"test_the_contributors_page_lists_each_of_these"}
