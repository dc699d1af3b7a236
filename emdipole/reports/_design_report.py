"""The page that answers a planner's questions about a scenario."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from emdipole import design, plotting
from emdipole.design._comparison import curves_to_the_limit
from emdipole.design._sweeps import as_target, at_depth
from emdipole.hosts._medium import Medium
from emdipole.instruments import parallel_lines
from emdipole.io._scenario import Scenario
from emdipole.reports._page import DISCLAIMER, Markup, picture, table, tag, write_page
from emdipole.targets import Target

Answers = list[tuple[str, str]]


def _limit(value: float, unit: str = "m") -> str:
    return f"{value:.2f} {unit}" if value else "none"


def _about(
    setting: Scenario, target: Target, spacings: tuple[float, float]
) -> tuple[Answers, Markup]:
    instrument, noise, criteria, (between, along) = (
        setting.survey.instrument,
        setting.noise_floor,
        setting.criteria,
        spacings,
    )
    item, depth, host = as_target(target), -float(target.location[2]), setting.host
    curves = curves_to_the_limit(instrument, item, noise, criteria.snr, between, host)
    coverage = design.Coverage(
        instrument, item, depth, noise, snr=criteria.snr, host=host
    )
    best, worst = curves.limits(criteria.snr)
    wanted, widest = (
        f"for {criteria.probability:.0%}",
        coverage.widest_spacing(criteria.probability, sample_spacing=along),
    )
    answers = [
        ("Depth of detection, best case", _limit(best)),
        ("Depth of detection, worst case", _limit(worst)),
        (
            f"Probability of detection at {depth:g} m",
            f"{coverage.probability(between, along):.0%}",
        ),
        (f"Widest lines {wanted}", _limit(widest)),
        (
            f"Highest sensor {wanted}",
            _limit(
                coverage.highest_sensor(
                    between, criteria.probability, sample_spacing=along
                )
            ),
        ),
        (
            f"Greatest speed {wanted}, at {criteria.sample_rate:g} soundings a second",
            _limit(
                coverage.fastest_speed(
                    between, criteria.sample_rate, criteria.probability
                ),
                "m/s",
            ),
        ),
    ]
    if host._is_transparent:
        lines = parallel_lines(
            (-1.5 * between, 1.5 * between), (-1.3, 1.3), between, along
        )
        survey = instrument.survey(lines.positions, heading=lines.heading)
        reach = design.classification_depth(
            survey, item, noise, relative_error=setting.relative_error
        )
        bounds = design.cramer_rao(
            survey, at_depth(item, depth), noise, relative_error=setting.relative_error
        )
        answers += [
            (
                "Depth to which three curves are known to 10%, midway between lines",
                _limit(reach),
            ),
            (
                f"Least errors of x, y and z at {depth:g} m",
                ", ".join(f"{100 * each:.2g}" for each in bounds.location_errors)
                + " cm",
            ),
        ]
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    plotting.depth_band(curves, snr=criteria.snr, ax=left).set_title(
        "Best and worst case"
    )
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


def write_design_report(path: Path, setting: Scenario, title: str) -> list[Answers]:
    """Write the report, and return each target's answers."""
    if setting.spacings is None or not setting.noise_floor or not setting.targets:
        raise ValueError(
            "A design needs a [track] with line_spacing, a noise_floor in [noise], "
            "and one or more [[targets]]."
        )
    instrument, criteria, parts, results = (
        setting.survey.instrument,
        setting.criteria,
        [],
        [],
    )
    for number, target in enumerate(setting.targets, start=1):
        answers, figure = _about(setting, target, setting.spacings)
        results.append(answers)
        parts += [
            tag("h2", f"Target {number}"),
            table(["Question", "Answer"], answers),
            figure,
        ]
        if criteria.rivals:
            rivals = {
                instrument.name: (instrument, setting.noise_floor)
            } | criteria.rivals
            depths = design.compare(
                {name: each for name, (each, _) in rivals.items()},
                as_target(target),
                {name: floor for name, (_, floor) in rivals.items()},
                hosts={"air": Medium()}
                | ({} if setting.host == Medium() else {"host": setting.host}),
                snr=criteria.snr,
                line_spacing=setting.spacings[0],
            )
            bars = Figure(figsize=(8, 1.3 + 0.4 * len(depths)), layout="constrained")
            plotting.comparison(depths, ax=bars.subplots())
            rows = [
                (*names, *map(_limit, values))
                for names, values in zip(depths.index, depths.to_numpy(), strict=True)
            ]
            parts += [
                table(["Instrument", "Host", "Best case", "Worst case"], rows),
                picture(bars, "Depths of detection"),
            ]
    summary = (
        f"{instrument.name}, {instrument.height:g} m high, on lines "
        f"{setting.spacings[0]:g} m apart with a sounding every "
        f"{setting.spacings[1]:g} m. An item is detected if one datum reaches "
        f"{criteria.snr:g} times the noise of "
        f"{setting.noise_floor:g} {instrument.unit}. The host has {setting.host.sigma:g} S/m."
    )
    notice = (
        "These figures are modelled, and only as right as the instrument's description "
        f"and the noise. {DISCLAIMER}"
    )
    write_page(
        path, title, tag("p", notice, class_="notice"), tag("p", summary), *parts
    )
    return results
