"""Turn an executed notebook into a page in Quarto's dialect, through nbdev's processors."""

import ast
import json
import posixpath
import re
from pathlib import Path
from typing import Any

import nbformat
import yaml
from fastcore.nbio import dict2nb, nb2dict
from nbdev import processors

from . import SiteError
from .api_links import link_names
from .outputs import tidy

DOWNLOADS = "notebooks"
OPTIONS = {"code-fold", "code-summary", "echo", "eval", "exports", "fig-alt", "fig-cap", "include", "output"}
NOT_RUN = """::: {.callout-warning}
## This chapter was not run

The prostate data could not be had when the site was built, so the code is shown without its results.
To see them, download the notebook and run it with a network connection.
:::"""


class PageFilter(processors.FilterDefaults):  # type: ignore[misc]
    """nbdev's processors, less those that describe each function and link to a fixed host.

    A chapter shows the source itself, and `api_links` makes relative links to the one API page.
    """

    def base_procs(self) -> list[Any]:
        unused = {"add_show_docs", "exec_show_docs", "mv_exports", "add_links", "insert_warning"}
        return [processor for processor in super().base_procs() if processor.__name__ not in unused]


def markdown_cell(source: str) -> Any:
    return nbformat.v4.new_markdown_cell(source)  # type: ignore[no-untyped-call]


def split_options(source: str) -> tuple[dict[str, Any], str]:
    """A code cell's leading `#| name: value` lines, read as YAML as Quarto does, and the code after them."""
    head = re.match(r"(?:#\|.*(?:\n|$))*", source)
    assert head is not None
    try:
        options = yaml.safe_load(re.sub(r"^#\| ?", "", head[0], flags=re.MULTILINE)) or {}
    except yaml.YAMLError:
        options = None
    if not isinstance(options, dict) or options.keys() - OPTIONS:
        raise SiteError(f"cell options must be YAML, with names among {sorted(OPTIONS)}:\n{head[0]}")
    return options, source[head.end() :].strip("\n")


def _show_exports(notebook: Any) -> None:
    """A plumbing page is there to show its source, so only its imports stay hidden."""
    for cell in notebook.cells:
        if cell.cell_type == "code" and re.match(r"#\| export\n", cell.source):
            statements = ast.parse(cell.source).body
            if not all(isinstance(node, ast.Import | ast.ImportFrom | ast.If) for node in statements):
                cell.source = cell.source.replace("#| export", "#| exports", 1)


def _process(notebook: Any, page: str) -> tuple[Any, dict[str, Any]]:
    processed = dict2nb(json.loads(json.dumps(notebook)))
    processed.path_ = page
    PageFilter()(processed)
    if "title" not in processed.frontmatter_:
        raise SiteError("the first cell must be '# Title', a blank line and '> description'")
    return nbformat.v4.to_notebook(nb2dict(processed)), processed.frontmatter_  # type: ignore[no-untyped-call]


def _page_cell(cell: Any, page: str) -> Any:
    if cell.cell_type == "code":
        options, _ = split_options(cell.source)
        cell.outputs = tidy(cell.outputs)
        kinds = {kind for output in cell.outputs for kind in output.get("data", {})}
        if any(kind.startswith("image/") for kind in kinds) and not options.get("fig-alt"):
            raise SiteError(f"a cell draws a figure but has no '#| fig-alt':\n{cell.source}")
        if options.get("output") != "asis":
            return cell
        # As prose, generated headings reach the table of contents and the search index.
        cell = markdown_cell(
            "\n\n".join(out.get("text") or out.data["text/markdown"] for out in cell.outputs)
        )
    cell.source = link_names(cell.source, page)
    return cell


def _download_links(notebook: Any, page: str) -> str:
    def link(target: str, text: str) -> str:
        return f'<a href="{posixpath.relpath(target, posixpath.dirname(page) or ".")}" download>{text}</a>'

    links = link(f"{DOWNLOADS}/{page}", "Download this notebook")
    if any(cell.cell_type == "code" and '"../results' in cell.source for cell in notebook.cells):
        links += f". It reads stored results: {link(f'{DOWNLOADS}.zip', 'get them with all the notebooks')}."
    return f'<p class="notebook-download">{links}</p>'


def stage(notebook: Any, page: str, *, notice: str | None = None) -> Any:
    """The page for a notebook. Its first cell is the front matter; `notice` goes at the top."""
    if page.startswith("plumbing/"):
        _show_exports(notebook)
    try:
        staged, front = _process(notebook, page)
        body = [_page_cell(cell, page) for cell in staged.cells[1:]]
    except SiteError as error:
        raise SiteError(f"nbs/{page}: {error}") from None
    if number := re.match(r"\d+", posixpath.basename(page)):
        front["title"] = f"{int(number[0])}. {front['title']}"
    staged.cells[0].source = f"---\n{yaml.safe_dump(front, allow_unicode=True)}---"
    top = [_download_links(notebook, page), notice]
    staged.cells[1:] = [markdown_cell(text) for text in top if text] + body
    for position, cell in enumerate(staged.cells):
        cell.id = f"cell-{position}"
    staged.metadata.pop("widgets", None)
    return staged


def write(notebook: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(nbformat.writes(notebook), encoding="utf-8")  # type: ignore[no-untyped-call]
