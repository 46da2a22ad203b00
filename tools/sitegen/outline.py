"""Read the site's title and pages from `_quarto.yml`."""

from dataclasses import dataclass
from pathlib import Path

import yaml

from . import SiteError

HOME = "index.ipynb"


@dataclass(frozen=True)
class Outline:
    """A page is the path of its notebook below `nbs/`, with forward slashes."""

    root: Path
    title: str
    footer: str
    output: Path
    sections: dict[str, list[str]]

    @property
    def pages(self) -> list[str]:
        return [HOME, *(page for pages in self.sections.values() for page in pages)]

    def source(self, page: str) -> Path:
        return self.root / "nbs" / page


def read_outline(root: Path) -> Outline:
    """The sidebar is the home page, then sections whose contents are a list of notebooks or a glob."""
    config = yaml.safe_load((root / "_quarto.yml").read_text(encoding="utf-8"))
    website, nbs = config["website"], root / "nbs"
    sections = {}
    for entry in website["sidebar"]["contents"]:
        if "section" in entry:
            pages = entry["contents"]
            if isinstance(pages, str):
                pages = sorted(p.relative_to(nbs).as_posix() for p in nbs.glob(pages) if p.suffix == ".ipynb")
            sections[entry["section"]] = pages
    output = root / config["project"]["output-dir"]
    return Outline(root, website["title"], website["page-footer"], output, sections)


def check_outline(outline: Outline) -> None:
    """Every notebook is in the sidebar exactly once, and the sidebar names nothing else."""
    nbs, listed = outline.root / "nbs", outline.pages
    paths = (path.relative_to(nbs) for path in nbs.rglob("*.ipynb"))
    found = {path.as_posix() for path in paths if not any(part[0] in "._" for part in path.parts)}
    faults = [f"nbs/{page} is not in the sidebar" for page in sorted(found - set(listed))]
    faults += [f"nbs/{page} does not exist" for page in listed if page not in found]
    faults += [f"nbs/{page} is listed twice" for page in sorted(found) if listed.count(page) > 1]
    if faults:
        raise SiteError(f"_quarto.yml does not match the notebooks: {'; '.join(faults)}.")
