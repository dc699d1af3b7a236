"""A grid as a coloured picture, with the scale of its colours."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from emdipole.processing._gridding import Grid

# An odd number, so that zero has a colour. The palette's next entry is for blank cells.
_N_COLOURS = 127
# The scale is linear within so many times the noise, and logarithmic beyond.
_LINEAR, _LEAST_SPAN = 2.0, 10.0
# One huge anomaly must not make all the others pale.
_SATURATED = 0.9995


def map_picture(grid: Grid) -> dict[str, Any]:
    """Return what the page needs to draw a grid and its colour bar."""
    is_blank = np.isnan(grid.values)
    sizes = np.abs(grid.values[~is_blank])
    loud = float(np.quantile(sizes, _SATURATED)) if sizes.size else 0.0
    linear = max(_LINEAR * grid.noise, 1e-4 * loud) or 1.0
    largest = max(loud, _LEAST_SPAN * linear)
    shares = np.arcsinh(np.nan_to_num(grid.values) / linear) / np.arcsinh(
        largest / linear
    )
    indices = np.rint((np.clip(shares, -1, 1) + 1) / 2 * (_N_COLOURS - 1))
    colours = colormaps["RdBu_r"](np.linspace(0.03, 0.97, _N_COLOURS))[:, :3]
    image = Image.fromarray(np.where(is_blank, _N_COLOURS, indices).astype(np.uint8))
    image.putpalette(np.rint(255 * colours).astype(np.uint8).tobytes() + bytes(3))
    image.save(buffer := io.BytesIO(), "PNG", transparency=_N_COLOURS)
    return {
        "picture": "data:image/png;base64,"
        + base64.b64encode(buffer.getvalue()).decode(),
        "colours": [to_hex(each) for each in colours],
        "linear": linear,
        "largest": largest,
        "west": grid.west,
        "north": grid.north,
        "width": grid.cell * grid.values.shape[1],
        "height": grid.cell * grid.values.shape[0],
    }
