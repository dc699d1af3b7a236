"""Arguments, progress and messages."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Column, Table

from emdipole import __version__
from emdipole._files import replacing
from emdipole.cli._calibrating import calibrate
from emdipole.cli._fitting import fit
from emdipole.cli._messages import check_output, escape_unprintable, plain_messages
from emdipole.cli._surveys import design, instruments, simulate

app = typer.Typer(add_completion=False, no_args_is_help=True)

# ASCII only: redirected output on Windows may not encode more.
_ROWS = {
    "x (m)": ".4f",
    "y (m)": ".4f",
    "z (m)": ".4f",
    "radius (m)": ".5f",
    "sigma (S/m)": ".2e",
    "mu_r": ".1f",
}


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"emdipole {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    """Model and invert the electromagnetic-induction response of buried metal."""
    escape_unprintable()


@app.command()
def demo(
    output: Annotated[Path, typer.Option(help="The PNG file to write.")] = Path(
        "emdipole_demo.png"
    ),
    seed: Annotated[int, typer.Option(min=0, help="Seed of the noise.")] = 0,
) -> None:
    """Invert a synthetic survey over a steel ball, and draw the result."""
    check_output("--output", output, (".png",), overwrite=True)
    console = Console()
    with console.status("Simulating and inverting (a first run also compiles)"):
        from emdipole import _demo  # imports SimPEG, which --help does without

        outcome = _demo.run(seed)

    headers = "true", "start", "recovered", "std. error"
    table = Table(
        "",
        *(Column(header, justify="right") for header in headers),
        title=f"Steel ball from {outcome.observed.size} synthetic data",
        caption=f"Chi-squared per datum: {(outcome.residuals**2).mean():.2f}",
    )
    spheres = outcome.true, outcome.start, outcome.recovered
    columns = [*map(_demo.values_of, spheres), outcome.errors]
    for i, (name, style) in enumerate(_ROWS.items()):
        table.add_row(name, *(format(column[i], style) for column in columns))
    console.print(table)
    with plain_messages(), replacing(output) as scratch:
        _demo.draw(outcome).savefig(scratch, dpi=110)
    typer.echo(f"Wrote {output}")


app.command()(instruments)
app.command()(simulate)
app.command()(calibrate)
app.command()(fit)
app.command()(design)
