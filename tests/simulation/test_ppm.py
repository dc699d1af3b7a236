"""Parts per million and secondary fields in a permeable host."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import mu_0

import emdipole as ed
from emdipole import frequency_domain as fd
from tests.helpers import ORIGIN, STEEL

PLACE = np.array([1.5, 0, 0])
SMALL, SMALL_THERE = ed.DipoleCoil(ORIGIN), ed.DipoleCoil(PLACE)
ROD = ed.CoredCoil(ORIGIN, 0.2, 0.005, 60, n_turns=10)
ROD_THERE = ed.CoredCoil(PLACE, 0.2, 0.005, 60, n_turns=10)
BALL = ed.Sphere((0.7, 0.1, -0.5), **STEEL)


def record(receiver, coil=SMALL, targets=(), **options):
    survey = fd.Survey([fd.sources.Loop([receiver], coil, 1e3, current=2.0)])
    return fd.Simulation(survey, targets, **options).dpred().view(complex)[0]


def in_ppm(coil, **options):
    return fd.receivers.Voltage(coil, "both", data_type="ppm", **options)


def test_a_permeable_host_alone():
    assert_allclose(record(in_ppm(SMALL_THERE), host=ed.Medium(mu_r=1.01)), 1e4, 1e-10)


@pytest.mark.parametrize("sigma", [0, 3.0])
@pytest.mark.parametrize("part", ["total", "targets"])
@pytest.mark.parametrize(
    "coils", [(SMALL, SMALL_THERE), (ROD, SMALL_THERE), (SMALL, ROD_THERE)]
)
def test_ppm_are_the_change_of_the_volts(sigma, part, coils):
    transmitter, receiver = coils
    volts = fd.receivers.Voltage(receiver, "both")
    options = {"targets": [BALL], "host": ed.Medium(sigma, 1.2), "part": part}
    primary = record(volts, transmitter)
    change = record(volts, transmitter, **options) - primary * (part == "total")
    own = record(in_ppm(receiver), transmitter, **options)
    assert_allclose(own, 1e6 * change / primary, 1e-9)
    bucked = in_ppm(receiver, reference_inductance=1e-7)
    reference = -2j * np.pi * 1e3 * 1e-7 * 2.0
    assert_allclose(
        record(bucked, transmitter, **options), 1e6 * change / reference, 1e-9
    )


@pytest.mark.parametrize("name", ["PointMagneticField", "PointMagneticFluxDensity"])
def test_a_rod_s_secondary_field_leaves_out_its_field_in_free_space(name):
    whole = getattr(fd.receivers, name)(PLACE, "z", "both")
    secondary = getattr(fd.receivers, f"{name}Secondary")
    host, primary = ed.Medium(mu_r=1.2), record(whole, ROD)
    change = record(whole, ROD, host=host) - primary
    assert_allclose(record(secondary(PLACE, "z", "both"), ROD, host=host), change, 1e-9)
    relative = secondary(PLACE, "z", "both", data_type="ppm")
    assert_allclose(record(relative, ROD, host=host), 1e6 * change / primary, 1e-9)


def test_a_source_that_names_the_host_s_permeability_has_its_primary_there():
    source = fd.sources.MagDipole([in_ppm(ROD_THERE)], 1e3, mu=1.2 * mu_0)
    sim = fd.Simulation(fd.Survey([source]), [], host=ed.Medium(mu_r=1.2))
    assert_allclose(sim.dpred(), 0, atol=1e-6)


def test_an_instrument_in_ppm():
    pair = ed.Instrument(
        "pair", {"Tx": SMALL}, {"Rx": SMALL_THERE}, frequencies=[1e3], ppm=True
    )
    halved = ed.CoilSet([SMALL, SMALL], [1, -0.5])
    for instrument, ppm in (
        (pair, 1e4),
        (replace(pair, transmitters={"Tx": halved}), 5e3),
    ):
        sim = fd.Simulation(instrument.survey([[0, 0]]), [], host=ed.Medium(mu_r=1.01))
        assert_allclose(sim.dpred(), [ppm, 0], atol=1e-6)
