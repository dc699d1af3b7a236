"""Sphinx settings: `sphinx-build -W docs build/html`."""

import emdipole

project, version, copyright = (
    "emdipole",
    emdipole.__version__,
    "the emdipole contributors",
)
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.doctest",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme = "pydata_sphinx_theme"
html_title = "emdipole"
myst_heading_anchors = 3
exclude_patterns = ["gallery/**/*.ipynb", "gallery/*.ipynb"]
autodoc_default_options = {"members": True, "imported-members": True}
autodoc_typehints = "none"
napoleon_use_ivar = True
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "write_computation_times": False,
}


def skip_what_is_documented_elsewhere(app, what, name, member, skip, options):
    home, page = (
        getattr(member, "__module__", None) or "",
        app.env.temp_data.get("autodoc:module"),
    )
    is_repeated = page == "emdipole" and name in (
        "Instrument",
        "fit",
        "invert",
        "image",
    )
    return True if is_repeated or home.startswith("simpeg") else None


def setup(app):
    app.connect("autodoc-skip-member", skip_what_is_documented_elsewhere)
