"""Turn a user's mistake into one message."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import typer

from emdipole._options import for_shell


def escape_unprintable() -> None:
    """Show what the terminal's code page lacks as an escape, such as that of a file's name."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper) and stream.errors in (
            "strict",
            "surrogateescape",
        ):
            stream.reconfigure(errors="backslashreplace")


def fail(message: str) -> NoReturn:
    """Print an error and exit with status 1."""
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show errors of input without a traceback, and warnings without a line of source."""
    with warnings.catch_warnings(), for_shell():
        warnings.showwarning = lambda message, *_, **__: typer.echo(
            f"Warning: {message}", err=True
        )
        try:
            yield
        except OSError as error:
            fail(f"{error.filename or 'a file'}: {error.strerror or error}.")
        except (MemoryError, TypeError, ValueError) as error:
            fail(str(error))


def check_output(
    option: str, path: Path, endings: tuple[str, ...], overwrite: bool
) -> None:
    """Refuse, before any work, a file that cannot or should not be written."""
    if path.suffix.lower() not in endings:
        fail(f"{option} must end in {' or '.join(endings)}; got {path}.")
    if not path.parent.is_dir():
        fail(f"{option} must be in a folder that exists; got {path}.")
    if path.exists() and not overwrite:
        fail(f"{path} exists. Choose another {option}, or pass --overwrite.")
