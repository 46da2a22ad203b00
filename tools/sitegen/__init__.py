"""The steps of the site build, in order: outline, execute, stage, then render with Sphinx or Quarto."""

from pathlib import Path

ASSETS = Path(__file__).resolve().parent
ROOT = ASSETS.parents[1]


class SiteError(Exception):
    """The site cannot be built. The message names the page and the cause."""
