"""Sphinx settings. The manual builds without a network."""

from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import exclude_patterns

from stdperio_astro import __version__

project = "stdperio_astro"
author = "The stdperio_astro developers"
copyright = f"2026, {author}"
release = version = __version__

intersphinx_mapping = {}
exclude_patterns = [*exclude_patterns, "tables"]
automodsumm_inherited_members = True
plot_formats = ["png"]
html_title = f"{project} {release}"
html_theme_options = {"navigation_depth": 2, "header_links_before_dropdown": 4}
