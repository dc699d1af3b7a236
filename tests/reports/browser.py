"""Headless Chromium, from PATH or from the setting EMDIPOLE_CHROMIUM."""

import os
import shutil
from contextlib import contextmanager

import pytest

# Without these it calls home at every start.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
NAMES = "chromium", "chromium-browser", "google-chrome"


def find_chromium():
    """Return its path. Without one, a test is skipped, but under CI it fails."""
    setting = os.environ.get("EMDIPOLE_CHROMIUM")
    for name in [setting] if setting else NAMES:
        if path := shutil.which(name):
            return path
    reason = "Chromium is needed: put it on PATH, or its path in EMDIPOLE_CHROMIUM"
    if setting or os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def chromium():
    path = find_chromium()
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def visit(browser, path, *, before=""):
    """Yield a page in a new profile. Any error in it fails, as does any request to a network."""
    context = browser.new_context(viewport={"width": 1500, "height": 950}, offline=True)
    context.set_default_timeout(20_000)
    faults = []
    context.on("weberror", lambda error: faults.append(error.error.stack))
    context.on(
        "console",
        lambda line: line.type in ("error", "warning") and faults.append(line.text),
    )
    own = path.as_uri(), "data:", "blob:"
    context.on(
        "request", lambda each: each.url.startswith(own) or faults.append(each.url)
    )
    if before:
        context.add_init_script(before)
    page = context.new_page()
    try:
        page.goto(path.as_uri())
        assert not faults, faults
        page.wait_for_selector("body.ready")
        yield page
    finally:
        context.close()
    assert not faults, faults
