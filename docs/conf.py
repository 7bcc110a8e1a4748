"""Sphinx's settings for the manual. docs/building.md has the command."""

import sys
from pathlib import Path

import subtreecover

sys.path.insert(0, str(Path(__file__).parent / "_sphinx"))

project = "subtreecover"
release = subtreecover.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_click",
    "plain_markdown",
    "pytest_flags",
]
templates_path = ["_sphinx/templates"]
exclude_patterns = ["_sphinx"]

myst_heading_anchors = 3
default_role = "py:obj"  # a name in backquotes links to its page, if it has one
smartquotes = False  # it would turn the two hyphens of a flag into a dash
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say in words what is accepted
napoleon_custom_sections = [("Attributes", "params_style")]  # so that several names can share an entry
napoleon_attr_annotations = False
napoleon_use_param = False
napoleon_use_rtype = False
maximum_signature_line_length = 90

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_sphinx/static"]
html_js_files = ["flag_search.js"]
