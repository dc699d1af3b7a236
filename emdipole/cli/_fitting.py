"""The command `fit`. It imports SimPEG only when it runs."""

from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress

from emdipole.cli import _tables as tables
from emdipole.cli._messages import fail, plain_messages
from emdipole.cli._tables import in_panel

_JOURNAL = "fits.jsonl"
# 1 is for an error of input, and 2 for one of usage.
_SEED_FAILED = 3


def _check_folder(output: Path, names: Collection[str]) -> None:
    if not (output / _JOURNAL).exists():
        for name in names:
            if (output / name).exists():
                fail(
                    f"{output / name} exists, and is from no earlier run. Choose "
                    "another --output."
                )


def _summarize(result: Any, later: list[Any], written: list[Path]) -> None:
    n_doubtful = sum(bool(each.doubts) for each in result.entries)
    typer.echo(
        f"{len(result.picks)} anomalies gave {len(result.entries)} entries; "
        f"{n_doubtful} cannot be analysed. Dig the first {result.stop_dig}."
    )
    tables.show_notices([*result.notices, *later])
    for number, entry in enumerate(result.entries, start=1):
        if entry.outcome.error:
            typer.echo(f"Rank {number} could not be fitted: {entry.outcome.error}")
    typer.echo(
        f"Wrote {', '.join(path.name for path in written)} in {written[0].parent}"
    )
    if result.table.crs is None:
        typer.echo(
            "The files name no projection; --crs adds one, with longitude and latitude."
        )


def _show_quality(quality: Any) -> None:
    typer.echo("\n".join(quality.coverage))
    if not quality.seeds:
        return
    import pandas as pd

    def length(value: float | None) -> str:
        return "-" if value is None else f"{value:.2f}"

    rows = [
        {
            "seed": each.seed.id,
            "detected": "yes" if each.entry else "no",
            "offset (m)": length(each.offset),
            "depth (m)": length(each.entry and each.entry.depth),
            "listed (m)": length(each.seed.depth),
            "name": (each.entry and each.entry.like) or "-",
            "rank": each.rank or "-",
            "result": "pass" if each.passed else "FAIL",
        }
        for each in quality.seeds
    ]
    typer.echo("\n".join(quality.limits))
    typer.echo(pd.DataFrame(rows).to_string(index=False))
    for each in quality.seeds:
        if each.failures:
            typer.echo(f"Seed {each.seed.id} fails. {' '.join(each.failures)}")
    n_passed = sum(each.passed for each in quality.seeds)
    typer.echo(f"{n_passed} of {len(rows)} seeds pass.")


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fail("--scheduler needs Dask: pip install 'emdipole[dask]'.")
    return Client(address, set_as_default=False)


def fit(
    file: tables.Files,
    instrument: tables.InstrumentName,
    output: Annotated[
        Path,
        typer.Option(help="The folder to write to. A run into the same one resumes."),
    ],
    library: Annotated[
        str | None,
        typer.Option(
            help="A library's JSON or HDF5 file, a CSV file of curves, or: starter."
        ),
    ] = None,
    crs: tables.Crs = None,
    host: Annotated[
        Path | None,
        typer.Option(
            help="A TOML file whose table 'host' describes the sea or the ground, as a "
            "scenario's does. Weakly magnetic soil needs none."
        ),
    ] = None,
    risk: Annotated[
        float,
        typer.Option(
            help="The accepted chance of leaving any target of interest undug."
        ),
    ] = 0.05,
    seeds: Annotated[
        Path | None,
        in_panel(
            "Quality control",
            "A CSV file of known items to score, with x and y, and perhaps depth and item. "
            f"If one fails, the exit status is {_SEED_FAILED}.",
        ),
    ] = None,
    offset_limit: Annotated[
        float | None,
        in_panel(
            "Quality control", "Of a seed's entry horizontally, in m; by default 0.25."
        ),
    ] = None,
    depth_limit: Annotated[
        float | None,
        in_panel("Quality control", "Of its error in depth, in m; by default 0.15."),
    ] = None,
    line_spacing: Annotated[
        float | None,
        in_panel("Quality control", "As it was planned, in m; by default the median."),
    ] = None,
    sample_spacing: Annotated[
        float | None,
        in_panel("Quality control", "The same along the track."),
    ] = None,
    coils: tables.Coils = None,
    column: tables.Column = None,
    units: tables.Units = None,
    scale: tables.Scale = None,
    encoding: tables.Encoding = None,
    decimal: tables.Decimal = None,
    region: tables.Region = None,
    skip_lines: tables.SkipLines = None,
    dummy: tables.Dummy = None,
    antenna: tables.Antenna = None,
    screening: tables.Screening = True,
    window: tables.Window = None,
    noise: tables.Noise = None,
    lag: tables.Lag = None,
    snr: Annotated[
        float, in_panel("Processing", "The least peak that is listed, over the noise.")
    ] = 6.0,
    radius: Annotated[
        float | None,
        in_panel(
            "Processing",
            "Of the data fitted around a target, in m; by default 1.3, or more for a boom.",
        ),
    ] = None,
    model_error: Annotated[
        float,
        in_panel("Processing", "Least share of the signal that is added to the noise."),
    ] = 0.02,
    n_targets: Annotated[
        int | None,
        in_panel(
            "Processing",
            "Fit so many under each peak, and not the site's model.",
            min=1,
            max=3,
        ),
    ] = None,
    position_error: Annotated[
        float | None,
        in_panel("Poses", "Of each level coordinate, in m; by default estimated."),
    ] = None,
    height_error: Annotated[
        float | None, in_panel("Poses", "In m; by default estimated.")
    ] = None,
    attitude_error: Annotated[
        float | None,
        in_panel("Poses", "Of each angle, in degrees; by default estimated."),
    ] = None,
    workers: Annotated[
        int | None,
        in_panel("Computing", "Processes; by default one for each core.", min=1),
    ] = None,
    scheduler: Annotated[
        str | None, in_panel("Computing", "The address of a Dask scheduler.")
    ] = None,
) -> None:
    """Turn a survey into a ranked dig list, with points for a GIS or GPS, and a report."""
    options = tables.TableOptions.among(locals())
    if seeds is None and (offset_limit, depth_limit) != (None, None):
        fail("--offset-limit and --depth-limit need --seeds.")
    given = {
        "offset_limit": offset_limit,
        "depth_limit": depth_limit,
        "line_spacing": line_spacing,
        "sample_spacing": sample_spacing,
    }
    limits = {name: value for name, value in given.items() if value is not None}
    with plain_messages(), ExitStack() as stack:
        bar = stack.enter_context(
            Progress(console=Console(stderr=True), transient=True)
        )
        task = bar.add_task("Reading, screening and levelling", total=None)
        from emdipole.instruments import Instrument
        from emdipole.io._scenario import read_host
        from emdipole.processing import check_quality, make_dig_list
        from emdipole.processing._footprint import RADIUS
        from emdipole.processing._warnings import warnings_as_notices
        from emdipole.processing.classification._library import library_from
        from emdipole.processing.quality._check import check_limits
        from emdipole.reports._dig_files import FILES, write_dig_list

        check_limits(**limits)
        _check_folder(output, FILES)
        with warnings_as_notices(reissue=False) as earlier:
            unit = Instrument.load(instrument)
            ground = None if host is None else read_host(host)
            table, preparation = options.read()
            seeded = [] if seeds is None else tables.items_under(table, seeds)
            tuned = table.instrument_for(unit)
            known = None if library is None else library_from(library, tuned)
        output.mkdir(parents=True, exist_ok=True)
        with warnings_as_notices(reissue=False) as later:
            result = make_dig_list(
                table._noting(*earlier),
                unit,
                library=known,
                snr=snr,
                radius=RADIUS if radius is None else radius,
                model_error=model_error,
                n_targets=n_targets or "auto",
                workers=workers,
                client=None
                if scheduler is None
                else stack.enter_context(_client(scheduler)),
                journal=output / _JOURNAL,
                progress=lambda done, total: bar.update(
                    task, description="Fitting", completed=done, total=total
                ),
                host=ground,
                position_error=position_error,
                height_error=height_error,
                attitude_error=attitude_error,
                risk=risk,
                **preparation,
            )
            quality = check_quality(result, seeded, **limits)
            title = f"Dig list of {', '.join(path.name for path in file)}"
            written = write_dig_list(output, result, title=title, quality=quality)
    _summarize(result, later, written)
    _show_quality(quality)
    if not quality.passed:
        raise typer.Exit(_SEED_FAILED)
