"""The script by which CI holds every requirement at its lower bound."""

import runpy
import tomllib

import pytest

from tests.helpers import ROOT

pins = runpy.run_path(str(ROOT / ".ci" / "lowest_versions.py"))["pins"]


def test_dependencies_and_extras_are_pinned():
    extras = {"all": ["own[b]"], "b": ["b-c >= 2.1, <3"]}
    project = {"name": "own", "dependencies": ["a>=1"], "optional-dependencies": extras}
    assert pins(project) == ["a==1", "b-c==2.1"]


def test_every_requirement_needs_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert pins(project)
    project["dependencies"].append("unbounded")
    with pytest.raises(ValueError, match="name>=version; got 'unbounded'"):
        pins(project)
