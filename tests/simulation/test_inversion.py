"""SimPEG's own inversion classes, on data that our forward model did not make."""

import re

import magpylib
import numpy as np
import pytest
from discretize import TensorMesh
from numpy.testing import assert_allclose
from scipy.constants import mu_0
from simpeg import (
    data,
    data_misfit,
    directives,
    inverse_problem,
    inversion,
    maps,
    meta,
    optimization,
    regularization,
)

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from tests.helpers import (
    ORIGIN,
    PROJECTED,
    ROOT,
    SQUARE,
    assert_close,
    simulation,
    stations,
)
from tests.oracles import poles, precise

PLACE, METAL = np.array([0.15, -0.1, -0.5]), {"radius": 0.04, "sigma": 4e6, "mu_r": 20}
TIMES, FREQUENCIES = np.geomspace(3e-5, 2e-2, 10), np.geomspace(30, 3e4, 5)


def surveys(shift):
    fd_sources, td_sources = [], []
    for place in stations(shift):
        coil = ed.PolygonCoil(place + SQUARE)
        rates = [
            td.receivers.PointMagneticFluxTimeDerivative(place, TIMES, a) for a in "xyz"
        ]
        td_sources.append(td.sources.Loop(rates, coil))
        field = fd.receivers.PointMagneticFieldSecondary(place, "z", "both")
        fd_sources += [fd.sources.Loop([field], coil, f) for f in FREQUENCIES]
    return fd.Survey(fd_sources), td.Survey(td_sources)


def synthetic(tensor=None):
    """Data from magpylib's fields, Wait's formula in mpmath and the pole series."""
    tensor = (
        4 * np.pi / 3 * METAL["radius"] ** 3 * (np.eye(3) if tensor is None else tensor)
    )
    fields = []
    for place in stations():
        wire = magpylib.current.Polyline(
            current=1, vertices=place + SQUARE[[0, 1, 2, 3, 0]]
        )
        moment = tensor @ wire.getH(PLACE)
        fields.append(magpylib.misc.Dipole(position=PLACE, moment=moment).getH(place))
    chi = np.array([precise.wait(f, **METAL) for f in FREQUENCIES])
    decay = poles.off_time(
        poles.sphere_poles(**METAL), np.ones_like, TIMES, derivative=True
    )
    fields = np.array(fields)
    return np.outer(fields[:, 2], chi).view(float).ravel(), mu_0 * np.outer(
        fields, decay
    ).ravel()


def misfit(sim, clean):
    deviation = 0.01 * np.abs(clean) + 1e-6 * np.abs(clean).max()
    noisy = clean + deviation * np.random.default_rng(5).normal(size=len(clean))
    return data_misfit.L2DataMisfit(
        data.Data(sim.survey, noisy, standard_deviation=deviation), sim
    )


def invert(objective, start, optimizer, steps=()):
    penalty = regularization.WeightedLeastSquares(TensorMesh([len(start)]), alpha_x=0)
    problem = inverse_problem.BaseInvProblem(objective, penalty, optimizer, beta=1e-2)
    return inversion.BaseInversion(problem, list(steps)).run(start)


def both_simulations(shift=ORIGIN):
    guess = ed.Sphere(np.add(shift, [0, 0, -0.65]), 0.05, 2e6, 40)
    return [
        d.Simulation(s, [guess]) for d, s in zip((fd, td), surveys(shift), strict=True)
    ]


def assert_recovered(ball, shift=ORIGIN):
    assert_allclose(ball.location - shift, PLACE, atol=2e-3)
    assert_allclose(
        [ball.radius, ball.sigma, ball.mu_r], list(METAL.values()), rtol=0.03
    )


@pytest.mark.slow
def test_joint_inversion_with_default_settings_here_and_in_projected_coordinates():
    models = []
    for shift in ORIGIN, PROJECTED:
        sims = both_simulations(shift)
        first, second = map(misfit, sims, synthetic())
        start = sims[0].starting_model
        optimizer = optimization.InexactGaussNewton(maxIter=50)
        models.append(invert(first + second, start, optimizer))
        assert_recovered(sims[0].targets_from(models[-1])[0], shift)
    assert_allclose(*models, atol=1e-4)


@pytest.mark.slow
def test_bounds_and_directives():
    _, sim = both_simulations()
    objective, start = misfit(sim, synthetic()[1]), sim.starting_model
    for highest in 0.5, 0.05:
        upper = start + np.array([1, 1, highest, 1, 3, 3])
        optimizer = optimization.ProjectedGNCG(
            maxIter=40, lower=start - 2, upper=upper, cg_maxiter=20, cg_rtol=1e-6
        )
        steps = [
            directives.UpdateSensitivityWeights(),
            directives.BetaEstimate_ByEig(beta0_ratio=1e-3, random_seed=0),
            directives.BetaSchedule(coolingFactor=5, coolingRate=1),
            directives.UpdatePreconditioner(),
            directives.TargetMisfit(chifact=0.5),
        ]
        (ball,) = sim.targets_from(invert(objective, start, optimizer, steps))
        if highest == 0.5:
            assert_recovered(ball)
        else:
            assert ball.location[2] == pytest.approx(-0.6)


@pytest.mark.slow
def test_a_tensor_target_recovers_an_elongated_body():
    axis = np.array([1, 2, 2]) / 3
    shape = np.eye(3) + 3 * np.outer(axis, axis)
    _, sphere_sim = both_simulations()
    (guess,) = sphere_sim.targets
    target = ed.TensorTarget(guess.location, sphere_sim.channel_tensors(guess))
    sim = td.Simulation(sphere_sim.survey, [target])
    optimizer = optimization.InexactGaussNewton(maxIter=30, cg_maxiter=60, cg_rtol=1e-4)
    steps = [directives.UpdatePreconditioner()]
    m = invert(misfit(sim, synthetic(shape)[1]), sim.starting_model, optimizer, steps)
    (found,) = sim.targets_from(m)
    assert_allclose(found.location, PLACE, atol=2e-3)
    expected = sim.channel_tensors(ed.Sphere(PLACE, **METAL)) @ shape
    assert_close(found.tensors[:8], expected[:8], 0.03, axis=(1, 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", [meta.MetaSimulation, meta.MultiprocessingMetaSimulation]
)
def test_meta_simulations(kind):
    sims = both_simulations()
    m = sims[0].starting_model
    # Threads that ran before a fork must not hurt the workers.
    ed.PolygonCoil(SQUARE).magnetic_field(np.ones((100_000, 3)))
    jacobian = np.vstack([sim.getJ(m) for sim in sims])
    joint = kind(sims, [maps.IdentityMap(nP=6)] * 2)
    try:
        assert_allclose(joint.dpred(m), np.concatenate([sim.dpred(m) for sim in sims]))
        assert_close(joint.Jvec(m, np.ones(6)), jacobian.sum(axis=1), 1e-12)
        assert_close(
            joint.Jtvec(m, np.ones(len(jacobian))), jacobian.sum(axis=0), 1e-12
        )
        assert_allclose(joint.getJtJdiag(m), (jacobian**2).sum(axis=0))
        optimizer = optimization.InexactGaussNewton(
            maxIter=30, cg_maxiter=10, cg_rtol=1e-6
        )
        model = invert(misfit(joint, np.concatenate(synthetic())), m, optimizer)
    finally:
        getattr(joint, "join", lambda: None)()
    assert_recovered(sims[0].targets_from(model)[0])


def test_a_meta_simulation_checks_the_length_of_the_model():
    sim = simulation(td, [ed.Sphere(PLACE, **METAL)])
    with pytest.raises(ValueError, match="inconsistent"):
        meta.MetaSimulation([sim], [maps.IdentityMap(nP=5)])


def test_the_manual_s_target_misfit_counts_only_data_with_weight():
    text = (ROOT / "docs" / "simulations.md").read_text("utf-8")
    (recipe,) = re.findall(r"```python\n([^`]*TargetMisfit[^`]*)```", text)
    names = {}
    exec(recipe, names)
    observed, stop = names["data"], names["stop"]
    n_present = int(names["table"].values.count())
    assert n_present < 0.6 * observed.nD
    start = ed.Sphere((0.1, 0.1, -0.45), 0.04, 5e6, 100)
    sim = td.Simulation(observed.survey, [start], free=["location", "radius"])
    objective = data_misfit.L2DataMisfit(observed, sim)
    optimizer = optimization.InexactGaussNewton(maxIter=30)
    m = invert(objective, sim.starting_model, optimizer, [stop])
    assert stop.target == n_present
    assert objective(m) < n_present
