"""Physical bounds, and optimisers that have none."""

import numpy as np
import pytest
from discretize import TensorMesh
from numpy.testing import assert_allclose
from simpeg import (
    data_misfit,
    inverse_problem,
    inversion,
    maps,
    optimization,
    regularization,
)

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from tests.helpers import simulation
from tests.hosts.grounds import AIR, SEA
from tests.inversion.cases import steel

BALL = ed.Sphere((0, 0, -0.5), 0.05, 5e6, 100)


def test_a_ball_stays_metal_and_under_the_coils():
    sim = steel().simulation()
    lower, upper = sim.bounds
    assert_allclose(np.exp([lower[5], upper[4]]), [1, 1e8])
    assert upper[2] - 0.4 == pytest.approx(0.15)


@pytest.mark.filterwarnings("ignore::emdipole.ValidityWarning")
@pytest.mark.parametrize(
    "target",
    [
        BALL,
        ed.Sphere((0, 0, 2), 0.05, 1e12, 0.9, inner_radius=0.04999),
        ed.OrientedTarget(
            (0, 0, -1),
            [ed.PasionOldenburg(1e-6, 0, 0.5, 1e-2), ed.Relaxations(1e-4, 1e-3)],
        ),
    ],
)
def test_the_start_and_every_corner_of_the_bounds_have_data(target):
    host = ed.Layers([1.0, -0.2, -3.0], [AIR, SEA, ed.Medium(1.0, dchi=0.01), SEA])
    free = ["targets[0]", "host.elevations", "host.susceptibility", "host.dchi"]
    sim = simulation(fd, [target], n=1, host=host, free=free)
    lower, upper = sim.bounds
    assert (lower <= sim.starting_model).all()
    assert (sim.starting_model <= upper).all()
    for is_upper in np.random.default_rng(0).uniform(size=(3, len(lower))) < 0.5:
        corner = np.where(is_upper, upper, lower)
        assert np.isfinite(sim.dpred(np.where(np.isfinite(corner), corner, 0))).all()


def test_bounds_pass_through_a_map_of_single_entries_and_not_one_that_mixes():
    free = ["radius", "sigma", "mu_r"]
    plain = np.array(simulation(td, [BALL], free=free).bounds)
    sim = simulation(td, [BALL], free=free, model_map=maps.LogMap(nP=3))
    assert_allclose(sim.bounds, np.exp(plain))
    sim.model_map = maps.LinearMap(np.array([[-2.0, 0, 0], [0, 1, 1], [0, 1, -1]]))
    assert_allclose(np.array(sim.bounds)[:, 0], plain[::-1, 0] / -2)
    assert np.isinf(sim.bounds).sum() == 4


def test_a_model_that_has_run_away_warns_through_its_fields_and_is_refused_alone():
    sim = simulation(td, [BALL])
    m = sim.starting_model + np.array([0, 0, 0, 0, 200, 0])
    with pytest.warns(ed.ValidityWarning, match="line search steps back"):
        assert (sim.dpred(m, f=sim.fields(m)) == 1e100).all()
    for call in sim.dpred, lambda m: sim.Jvec(m, m, f=sim.fields(m)):
        with pytest.raises(ValueError, match="logarithm of sigma"):
            call(m)
    with pytest.raises(ValueError, match="m must have shape"):
        sim.fields(m[1:])


def test_a_conductivity_beyond_any_metal_s_warns():
    sim = simulation(td, [BALL])
    with pytest.warns(ed.ValidityWarning, match="which no metal has"):
        sim.targets_from(sim.starting_model + np.array([0, 0, 0, 0, 8, 8]))


@pytest.mark.slow
def test_an_optimiser_without_bounds_steps_back_from_a_runaway():
    sim, data = steel().simulation(), steel().data(0)
    misfit = data_misfit.L2DataMisfit(data, sim)
    problem = inverse_problem.BaseInvProblem(
        misfit,
        regularization.WeightedLeastSquares(TensorMesh([6])),
        optimization.SteepestDescent(maxIter=1, maxIterLS=50),
    )
    with pytest.warns(ed.ValidityWarning) as caught:
        m = inversion.BaseInversion(problem).run(sim.starting_model)
    assert any("steps back" in str(each.message) for each in caught)
    assert misfit(m) < misfit(sim.starting_model)
