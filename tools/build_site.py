"""Build the documentation site from the notebooks in nbs/, with warnings as errors."""

import argparse
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from sitegen import ROOT, SiteError, render_quarto, render_sphinx
from sitegen.execute import execute, needs_prostate, read, why_no_prostate
from sitegen.outline import Outline, check_outline, read_outline
from sitegen.stage import DOWNLOADS, NOT_RUN, stage

LEFT_OUT = "This page was left out of a partial build."


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--quarto", action="store_true", help="render with Quarto instead of Sphinx")
    add("--only", nargs="+", metavar="TEXT", help="build only the pages whose path contains one of these")
    add("--reuse", action="store_true", help="keep a notebook's last outputs if its own code is unchanged")
    add("--require-data", action="store_true", help="fail if the prostate data cannot be had")
    add("--jobs", type=int, default=min(os.cpu_count() or 1, 8), help="notebooks to run at once")
    options = parser.parse_args(arguments)
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    return options


def choose(outline: Outline, only: list[str] | None) -> list[str]:
    for text in only or []:
        if not any(text in page for page in outline.pages):
            raise SiteError(f"No page's path contains {text!r}.")
    return [page for page in outline.pages if not only or any(text in page for text in only)]


def lacking_data(notebooks: dict[str, Any], chosen: list[str], required: bool) -> list[str]:
    """The chosen pages that cannot run because the prostate data cannot be had."""
    pages = [page for page in chosen if needs_prostate(notebooks[page])]
    if not pages or (reason := why_no_prostate()) is None:
        return []
    if required:
        raise SiteError(reason)
    print(f"{reason}\nMarked as not run: {', '.join(pages)}", file=sys.stderr)
    return pages


def publish(outline: Outline, html: Path) -> None:
    """Add the notebooks and their stored results for download, and only then replace the previous site."""
    for page in outline.pages:
        (html / DOWNLOADS / page).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(outline.source(page), html / DOWNLOADS / page)
    if (results := outline.root / "nbs" / "results").is_dir():
        shutil.copytree(results, html / DOWNLOADS / "results")
    shutil.make_archive(str(html / DOWNLOADS), "zip", html, DOWNLOADS)
    shutil.rmtree(outline.output, ignore_errors=True)
    shutil.move(html, outline.output)


def build(outline: Outline, options: argparse.Namespace) -> None:
    check_outline(outline)
    chosen = choose(outline, options.only)
    (
        render_quarto.find_quarto if options.quarto else render_sphinx.find_mathjax
    )()  # fail before the slow part
    notebooks = {page: read(outline.source(page)) for page in outline.pages}
    notices = dict.fromkeys(lacking_data(notebooks, chosen, options.require_data), NOT_RUN)
    runnable, store = [page for page in chosen if page not in notices], outline.root / "_proc" / "outputs"
    execute(outline, notebooks, runnable, store, reuse=options.reuse, jobs=options.jobs)

    for page in notebooks.keys() - chosen:
        del notebooks[page].cells[1:]
        notices[page] = LEFT_OUT
    pages = {page: stage(notebook, page, notice=notices.get(page)) for page, notebook in notebooks.items()}
    work = outline.root / "_proc" / "site"
    shutil.rmtree(work, ignore_errors=True)
    if options.quarto:
        publish(outline, render_quarto.render(outline, pages, work))
    else:
        publish(outline, render_sphinx.render(outline, pages, work, partial=bool(options.only)))


def main(arguments: list[str] | None = None, root: Path = ROOT) -> int:
    options, outline = parse(arguments), read_outline(root)
    try:
        build(outline, options)
    except SiteError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    print(
        f"Built the site. To read it: python -m http.server --bind 127.0.0.1 -d {os.path.relpath(outline.output)}"
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
