"""Print pip constraints that hold each requirement in pyproject.toml at its lower bound."""

import re
import tomllib
from pathlib import Path


def pins(project: dict) -> list[str]:
    """Return ``name==version`` for the dependencies, and for those of every extra."""
    groups = project["dependencies"], *project["optional-dependencies"].values()
    found = []
    for requirement in (each for group in groups for each in group):
        if requirement.startswith(f"{project['name']}["):
            continue
        bound = re.match(r"([\w.-]+)\s*>=\s*([\w.]+)", requirement)
        if not bound:
            raise ValueError(
                f"Each requirement must begin name>=version; got {requirement!r}."
            )
        found.append(f"{bound[1]}=={bound[2]}")
    return found


if __name__ == "__main__":
    source = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
    print(*pins(tomllib.loads(source)["project"]), sep="\n")
