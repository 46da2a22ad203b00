"""The built site on loopback, and a browser that can reach nothing else."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="session")
def docs():
    folder = Path(__file__).parents[2] / "_docs"
    assert (folder / "index.html").exists(), "Build the site first: python tools/build_site.py"
    return folder


@pytest.fixture(scope="session")
def site(docs):
    """The site's address. It is served below a path, as a project's GitHub Pages are."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=docs.parent)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{docs.name}/"
        server.shutdown()


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    assert found, "These tests need chromium on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def tab(chromium):
    """A page whose `faults` lists console errors, failed requests, and blocked requests to other hosts."""
    page = chromium.new_page(viewport={"width": 1280, "height": 900})
    page.faults = faults = []

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: urlsplit(url).hostname != "127.0.0.1", block)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("response", lambda reply: reply.status >= 400 and faults.append(f"{reply.status}: {reply.url}"))
    yield page
    page.close()
