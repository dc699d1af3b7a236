"""The command `fit`. It imports SimPEG only when it runs."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress

from emdipole.cli._messages import fail, plain_messages

_JOURNAL = "fits.jsonl"


def _in(panel: str, text: str, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, **more)


def _columns(pairs: list[str]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for pair in pairs:
        role, sign, name = pair.partition("=")
        if not sign:
            fail(
                f"--column must be ROLE=NAME, as in x=Rechts, z= or data=A,B,C; got {pair!r}."
            )
        columns[role] = name.split(",") if role == "data" else name or None
    return columns


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fail("--scheduler needs Dask: pip install 'emdipole[dask]'.")
    return Client(address, set_as_default=False)


def fit(
    file: Annotated[Path, typer.Argument(help="The survey, as CSV or Geosoft XYZ.")],
    instrument: Annotated[str, typer.Option(help="A preset or a TOML file.")],
    output: Annotated[
        Path,
        typer.Option(help="The folder to write to. A run into the same one resumes."),
    ],
    library: Annotated[
        str | None,
        typer.Option(help="A library's JSON file, a CSV file of curves, or: starter."),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="The projection, for GeoJSON, as in EPSG:32633.")
    ] = None,
    coils: Annotated[
        str | None,
        _in("The table", "Endings of the lines of one array, as in _01,_02,_03."),
    ] = None,
    column: Annotated[
        list[str] | None,
        _in("The table", "ROLE=NAME, as in x=Rechts; may be repeated."),
    ] = None,
    units: Annotated[
        str | None, _in("The table", "Of the coordinates: m, ft or us_ft.")
    ] = None,
    scale: Annotated[
        float | None,
        _in("The table", "The data's unit in the instrument's; 1e-3 for mV."),
    ] = None,
    encoding: Annotated[
        str | None, _in("The table", "For names in a legacy code page.")
    ] = None,
    decimal: Annotated[
        str | None, _in("The table", "The decimal mark, if it is in doubt.")
    ] = None,
    window: Annotated[
        float, _in("Processing", "For levelling, in m; 0 if the data are levelled.")
    ] = 12.0,
    noise: Annotated[
        float | None, _in("Processing", "In the table's unit; by default estimated.")
    ] = None,
    lag: Annotated[
        float | None, _in("Processing", "In samples; by default estimated.")
    ] = None,
    snr: Annotated[
        float, _in("Processing", "The least peak that is picked, over the noise.")
    ] = 6.0,
    radius: Annotated[
        float, _in("Processing", "Of the data that are fitted around a pick, in m.")
    ] = 1.3,
    model_error: Annotated[
        float, _in("Processing", "Share of the peak that is added to the noise.")
    ] = 0.02,
    n_targets: Annotated[
        int | None,
        _in("Processing", "Under each anomaly; by default tested.", min=1, max=3),
    ] = None,
    workers: Annotated[
        int | None, _in("Computing", "Processes; by default one for each core.", min=1)
    ] = None,
    scheduler: Annotated[
        str | None, _in("Computing", "The address of a Dask scheduler.")
    ] = None,
) -> None:
    """Turn a survey into a ranked dig list, with GeoJSON points and a report."""
    with plain_messages(), ExitStack() as stack:
        bar = stack.enter_context(
            Progress(console=Console(stderr=True), transient=True)
        )
        task = bar.add_task("Reading and levelling", total=None)
        from emdipole.instruments import Instrument
        from emdipole.io import read_table
        from emdipole.io._crs import check_crs
        from emdipole.processing import make_dig_list
        from emdipole.processing._library import library_from
        from emdipole.reports._dig_files import FILES, write_dig_list

        check_crs(crs)
        if not (output / _JOURNAL).exists():
            for name in FILES:
                if (output / name).exists():
                    fail(
                        f"{output / name} exists, and is from no earlier run. Choose "
                        "another --output."
                    )
        unit = Instrument.load(instrument)
        known = None if library is None else library_from(library, unit)
        table = read_table(
            file,
            columns=_columns(column or []),
            units=units,
            encoding=encoding,
            decimal=decimal,
            crs=crs,
        )
        output.mkdir(parents=True, exist_ok=True)
        result = make_dig_list(
            table,
            unit,
            library=known,
            coils=None
            if coils is None
            else [each.strip() for each in coils.split(",")],
            window=window,
            noise=noise,
            lag=lag,
            snr=snr,
            radius=radius,
            model_error=model_error,
            scale=scale,
            n_targets=n_targets or "auto",
            workers=workers,
            client=None
            if scheduler is None
            else stack.enter_context(_client(scheduler)),
            journal=output / _JOURNAL,
            progress=lambda done, total: bar.update(
                task, description="Fitting", completed=done, total=total
            ),
        )
        written = write_dig_list(output, result, title=f"Dig list of {file.name}")
    n_doubtful = sum(bool(each.doubts) for each in result.entries)
    typer.echo(
        f"{len(result.picks)} anomalies gave {len(result.entries)} entries; "
        f"{n_doubtful} cannot be analysed."
    )
    for number, entry in enumerate(result.entries, start=1):
        if entry.outcome.error:
            typer.echo(f"Rank {number} could not be fitted: {entry.outcome.error}")
    typer.echo(f"Wrote {', '.join(each.name for each in written)} in {output}")
    if result.table.crs is None:
        typer.echo("The GeoJSON file names no projection; --crs adds one.")
