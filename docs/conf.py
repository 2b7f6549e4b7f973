"""Settings for Sphinx. Nothing here may fetch a file, so formulas are plain text."""

project = "mixedcorr"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
templates_path = ["templates"]
exclude_patterns = ["templates"]

html_theme = "furo"
html_title = project
html_show_copyright = False
highlight_language = "text"  # an unmarked block is a formula

myst_heading_anchors = 3  # so that links to sections work here as they do in the plain files

# The reference holds what each `__all__` holds.
autosummary_ignore_module_all = False
autodoc_typehints = "none"  # the docstrings give the types in words
default_role = "py:obj"  # `name` in a docstring links to that name
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
