"""Size and speed of a report of 2,000 synthetic entries: `python -m tests.benchmarks.report`."""

import tempfile
import time
from pathlib import Path

import numpy as np

from emdipole.reports import write_dig_list
from tests.reports import surveys
from tests.reports.browser import chromium, visit

# The page's own clock, once what a script did has been painted
PAINTED = """action => new Promise(done => {
    const start = action ? performance.now() : 0;
    if (action) document.querySelector(action).click();
    requestAnimationFrame(() => setTimeout(() => done((performance.now() - start) / 1000)));
})"""
ACTIONS = {
    "open, until the map, the table and the first entry are drawn": "",
    "choose an entry": "tr[data-rank='7']",
    "override it": "input[value='no dig']",
    "sort": "th[data-key=snr]",
    "zoom": "#zoom-in",
}


def main(repeat=5):
    dig_list = surveys.large()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        start = time.perf_counter()
        write_dig_list(folder, dig_list)
        print(f"write all files: {time.perf_counter() - start:.1f} s")
        path = Path(folder, "report.html")
        print(f"{len(dig_list.entries)} entries: {path.stat().st_size / 1e6:.1f} MB")
        seconds = []
        for _ in range(repeat):
            with visit(browser, path) as page:
                seconds.append([page.evaluate(PAINTED, x) for x in ACTIONS.values()])
    for name, own in zip(ACTIONS, np.transpose(seconds), strict=True):
        print(
            f"{name}: {np.median(own):.2f} s in the median, {own.max():.2f} s at most"
        )


if __name__ == "__main__":
    main()
