"""From a Jinja2 template to a page that needs no other file. All text is escaped."""

import base64
import io
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from emdipole import __version__
from emdipole._files import replacing


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("emdipole.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def png_address(figure: Figure) -> str:
    """Return a figure as the `src` of an image."""
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def render(path: Path, template: str, title: str, **content: Any) -> None:
    """Write the page of a template that extends page.html."""
    page = _environment().get_template(template)
    text = page.render(title=title, version=__version__, **content)
    with replacing(path) as scratch:
        # A file's name may hold bytes that are no text.
        scratch.write_text(text + "\n", "utf-8", errors="replace")
