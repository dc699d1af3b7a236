"""Arrays in two bytes for each number, as `unpack` in dig_data.js reads them."""

import base64
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Numbers down to this share of an array's largest keep their first three digits.
_SMALLEST = 1e-9
_STEPS = 1500.0  # for each factor of e; 1500 · asinh(1e9) is under 2¹⁵


def packed(rows: ArrayLike) -> dict[str, Any]:
    """Return finite rows of one length: each number is `unit` · sinh(code / `steps`)."""
    values = np.asarray(rows, float)
    unit = _SMALLEST * float(np.abs(values).max(initial=0)) or 1.0
    codes = np.rint(_STEPS * np.arcsinh(values / unit)).astype("<i2")
    return {
        "rows": len(values),
        "unit": unit,
        "steps": _STEPS,
        "codes": base64.b64encode(codes.tobytes()).decode(),
    }
