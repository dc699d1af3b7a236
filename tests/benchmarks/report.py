"""Size and speed of a report of 2,000 synthetic entries: `python -m tests.benchmarks.report`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from emdipole.reports import write_dig_list
from tests.reports import surveys
from tests.reports.browser import chromium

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


def processor_seconds():
    """Of all the browser's processes; other work on the machine hardly changes it."""
    children = psutil.Process().children(recursive=True)
    return sum(sum(each.cpu_times()[:4]) for each in children)


def main(repeat=5):
    dig_list = surveys.large()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        start = time.perf_counter()
        write_dig_list(folder, dig_list)
        print(f"write all files: {time.perf_counter() - start:.1f} s")
        path = Path(folder, "report.html")
        print(f"{len(dig_list.entries)} entries: {path.stat().st_size / 1e6:.1f} MB")
        seconds = {name: [] for name in ACTIONS}
        for _ in range(repeat):
            page = browser.new_page(viewport={"width": 1500, "height": 950})
            page.wait_for_timeout(1500)  # until the browser itself has started
            before = processor_seconds()
            page.goto(path.as_uri())
            for name, action in ACTIONS.items():
                waited = page.evaluate(PAINTED, action)
                seconds[name].append([waited, processor_seconds() - before])
                before = processor_seconds()
            assert page.get_attribute("body", "class") == "ready"
            page.close()
    for name, own in seconds.items():
        waited, worked = np.median(own, axis=0)
        print(f"{name}: {waited:.2f} s, with {worked:.2f} s of processor time")


if __name__ == "__main__":
    main()
