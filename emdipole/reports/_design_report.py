"""The page that answers a planner's questions about a scenario."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from emdipole import _checks as checks
from emdipole import design, plotting
from emdipole.design._comparison import curves_to_the_limit
from emdipole.design._sweeps import already_checked, as_target, at_depth
from emdipole.hosts._layers import Layers
from emdipole.hosts._medium import Medium
from emdipole.instruments import parallel_lines
from emdipole.io._scenario import Scenario
from emdipole.reports._page import DISCLAIMER, Markup, picture, table, tag, write_page
from emdipole.targets import Target, TensorTarget

Answers = list[tuple[str, str]]


def _limit(value: float, unit: str = "m") -> str:
    return f"{value:.2f} {unit}" if value else "none"


def _properties(medium: Medium) -> str:
    """Return all in which a medium differs from air, in words."""
    found = [f"{medium.sigma:g} S/m"]
    if medium.mu_r != 1:
        found.append(f"a relative permeability of {medium.mu_r:.10g}")
    if medium.eps_r is not None:
        found.append(f"a relative permittivity of {medium.eps_r:g}")
    if medium.dchi:
        found.append(
            f"a viscous susceptibility of {medium.dchi:g} with time constants from "
            f"{medium.tau1:g} to {medium.tau2:g} s"
        )
    return ", ".join(found)


def _about_host(host: Medium | Layers) -> list[Markup]:
    subtracted = "Its own response is taken to be known and subtracted."
    if not len(host._interfaces):
        (medium,) = host._media
        if medium == Medium():
            return [tag("p", "The host is air, or ground that the coils do not sense.")]
        extent = "The host fills all space, also around the coils"
        return [tag("p", f"{extent}, and has {_properties(medium)}. {subtracted}")]
    levels = [f"{z:g}" for z in host._interfaces]
    rows = zip(
        ["no end", *levels],
        [*levels, "no end"],
        map(_properties, host._media),
        strict=True,
    )
    text = (
        f"The host has {len(host._media)} level layers. Depths and the instrument's height "
        f"count from z = 0. {subtracted}"
    )
    return [tag("p", text), table(["Top (z in m)", "Bottom", "Medium"], list(rows))]


def _classification(
    setting: Scenario, target: Target, spacings: tuple[float, float]
) -> Answers:
    between, along = spacings
    lines = parallel_lines((-1.5 * between, 1.5 * between), (-1.3, 1.3), between, along)
    survey = setting.survey.instrument.survey(lines.positions, heading=lines.heading)
    depth = -float(target.location[2])
    item = at_depth(as_target(target), depth)
    noise, share, host = setting.noise_floor, setting.relative_error, setting.host
    reach = design.classification_depth(
        survey, item, noise, relative_error=share, host=host
    )
    bounds = design.cramer_rao(survey, item, noise, relative_error=share, host=host)
    errors = ", ".join(f"{100 * each:.2g}" for each in bounds.location_errors)
    return [
        (
            "Depth to which the polarizabilities are known to 10%, midway between lines",
            _limit(reach),
        ),
        (f"Least errors of x, y and z at {depth:g} m", f"{errors} cm"),
    ]


def _about(
    setting: Scenario, target: Target, spacings: tuple[float, float]
) -> tuple[Answers, Markup]:
    instrument = setting.survey.instrument
    noise = setting.noise_floor
    host = setting.host
    snr, probability, rate, *_ = setting.criteria
    between, along = spacings
    item = as_target(target)
    depth = -float(target.location[2])
    curves = curves_to_the_limit(instrument, item, noise, snr, between, host)
    best, worst = curves.limits(snr)
    coverage = design.Coverage(instrument, item, depth, noise, snr=snr, host=host)
    chance = coverage.probability(between, along)
    widest = coverage.widest_spacing(probability, sample_spacing=along)
    highest = coverage.highest_sensor(between, probability, sample_spacing=along)
    fastest = coverage.fastest_speed(between, rate, probability)
    wanted = f"for {probability:.0%}"
    answers = [
        ("Depth of detection, best case", _limit(best)),
        ("Depth of detection, worst case", _limit(worst)),
        (f"Probability of detection at {depth:g} m", f"{chance:.0%}"),
        (f"Widest lines {wanted}", _limit(widest)),
        (f"Highest sensor {wanted}", _limit(highest)),
        (
            f"Greatest speed {wanted}, at {rate:g} soundings a second",
            _limit(fastest, "m/s"),
        ),
        *_classification(setting, target, spacings),
    ]
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    plotting.depth_band(curves, snr=snr, ax=left).set_title("Best and worst case")
    for interface in -host._interfaces:
        if curves.depths[0] <= interface <= curves.depths[-1]:
            left.axvline(interface, color="0.5", lw=1, ls=":")
    tried = np.linspace(0.1, 2, 20) * max(widest, between)
    right.plot(tried, [100 * coverage.probability(each, along) for each in tried])
    right.axvline(between, color="k", lw=1)
    right.set(
        xlabel="Line spacing (m)",
        ylabel="Probability of detection (%)",
        ylim=(0, 103),
        title=f"At {depth:g} m",
    )
    return answers, picture(
        figure, "Signal against depth, and probability against line spacing"
    )


def _comparison(setting: Scenario, target: Target, line_spacing: float) -> list[Markup]:
    own = setting.survey.instrument
    entries = {own.name: (own, setting.noise_floor)} | setting.criteria.rivals
    hosts: dict[str, Medium | Layers] = {"air": Medium()}
    if setting.host != Medium():
        hosts["host"] = setting.host
    depths = design.compare(
        {name: instrument for name, (instrument, _) in entries.items()},
        as_target(target),
        {name: floor for name, (_, floor) in entries.items()},
        hosts=hosts,
        snr=setting.criteria.snr,
        line_spacing=line_spacing,
    )
    bars = Figure(figsize=(8, 1.3 + 0.4 * len(depths)), layout="constrained")
    plotting.comparison(depths, ax=bars.subplots())
    rows = [
        (*names, *map(_limit, values))
        for names, values in zip(depths.index, depths.to_numpy(), strict=True)
    ]
    return [
        table(["Instrument", "Host", "Best case", "Worst case"], rows),
        picture(bars, "Depths of detection"),
    ]


@contextmanager
def _noting_doubts(number: int) -> Iterator[list[str]]:
    """Collect a target's warnings of validity for the page, and pass each on once."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", checks.ValidityWarning)
        yield doubts
    for each in caught:
        # Each simulation of a design holds one target, whatever its number in the file.
        text = str(each.message).replace("targets[0]", "the target")
        text = text[:1].upper() + text[1:]
        if each.category is not checks.ValidityWarning:
            warnings.warn_explicit(
                each.message, each.category, each.filename, each.lineno
            )
        elif text not in doubts:
            doubts.append(text)
            checks.warn(f"Target {number}: {text}")


def _refuse_unfit(setting: Scenario) -> None:
    """Refuse, before any work, targets and instruments that a design cannot take."""
    for number, target in enumerate(setting.targets, start=1):
        if isinstance(target, TensorTarget):
            raise ValueError(
                f"[[targets]] number {number}: kind must be 'sphere' or 'oriented', since "
                "a design turns the target; got 'tensor'."
            )
        if target.location[2] > 0:
            raise ValueError(
                f"[[targets]] number {number}: location must be at or below z = 0, from "
                f"which a design counts depths; got z = {target.location[2]:g} m."
            )
    rivals = [instrument for instrument, _ in setting.criteria.rivals.values()]
    dipoles = setting._replace(part="targets", physics=())
    with already_checked():
        for instrument in setting.survey.instrument, *rivals:
            dipoles.simulation(instrument.survey([[0, 0]]), [])


def write_design_report(path: Path, setting: Scenario, title: str) -> list[Answers]:
    """Write the report, and return each target's answers."""
    if setting.spacings is None or not setting.noise_floor.any() or not setting.targets:
        raise ValueError(
            "A design needs a [track] with line_spacing, a noise_floor in [noise], "
            "and one or more [[targets]]."
        )
    _refuse_unfit(setting)
    unused = []
    if setting.physics:
        unused.append(
            f"A design leaves out the scenario's {' and '.join(setting.physics)}: it takes "
            "each target alone, as a dipole."
        )
        checks.warn(unused[0])
    instrument = setting.survey.instrument
    criteria = setting.criteria
    between, along = setting.spacings
    parts = [tag("p", text, class_="notice") for text in unused]
    parts += _about_host(setting.host)
    results = []
    for number, target in enumerate(setting.targets, start=1):
        with _noting_doubts(number) as doubts:
            answers, figure = _about(setting, target, setting.spacings)
            compared = _comparison(setting, target, between) if criteria.rivals else []
        results.append(answers)
        parts += [
            tag("h2", f"Target {number}"),
            table(["Question", "Answer"], answers),
            *(tag("p", doubt, class_="notice") for doubt in doubts),
            figure,
            *compared,
        ]
    summary = (
        f"{instrument.name}, {instrument.height:g} m high, on lines {between:g} m apart "
        f"with a sounding every {along:g} m. An item is detected if one datum reaches "
        f"{criteria.snr:g} times the noise of {setting.noise_floor[0]:g} {instrument.unit}."
    )
    notice = (
        "These figures are modelled, and only as right as the instrument's description "
        f"and the noise. {DISCLAIMER}"
    )
    write_page(
        path, title, tag("p", notice, class_="notice"), tag("p", summary), *parts
    )
    return results
