"""The explorers move: on the static site with no kernel, and on a live kernel under Voilà."""

import json
import os
import re
import socket
import subprocess
import sys
import time

import pytest

import fahs_nb as fn

pytestmark = pytest.mark.site
# For each explorer on a page, its number of controls.
STATIC = {
    "guide/explorers": [2, 3, 4],
    "course/05_horseshoe": [3],
    "course/10_vanilla_horseshoes": [2],
    "course/11_fahs": [4],
}
LIVE = ["fn.explore_xi()", "fn.explore_shrinkage()", "fn.explore_fdr(m=10_000)"]


def move_each_control(tab, explorer, selector):
    """Step each control from the keyboard and wait for a new picture. Returns how many there were."""
    picture = explorer.locator(".fahs-picture")
    controls = explorer.locator(selector).all()
    for control in controls:
        before = picture.screenshot()
        markup = picture.inner_html()
        control.press("ArrowDown" if control.evaluate("(node) => node.tagName") == "SELECT" else "ArrowRight")
        tab.wait_for_function(
            "([root, old]) => root.querySelector('.fahs-picture').innerHTML !== old",
            arg=[explorer.element_handle(), markup],
        )
        assert picture.screenshot() != before
    return len(controls)


@pytest.mark.parametrize("name", STATIC)
def test_every_control_changes_its_picture_with_no_kernel(tab, site, name):
    tab.goto(f"{site}{name}.html")
    tab.wait_for_function("!document.querySelector('.fahs-explorer:not([data-ready])')")
    explorers = tab.locator(".fahs-explorer").all()
    assert [move_each_control(tab, one, "label input, label select") for one in explorers] == STATIC[name]
    assert tab.faults == []


def test_the_static_page_shows_what_the_package_computes(tab, site):
    tab.goto(f"{site}guide/explorers.html")
    laboratory = tab.locator(".fahs-explorer[data-ready]", has_text="sample number")
    for label, position in {"signal share": 3, "correlation": 2, "sample number": 1, "level": 2}.items():
        laboratory.get_by_role("slider", name=label).fill(str(position))
    shown = [slider.get_attribute("aria-valuetext") for slider in laboratory.get_by_role("slider").all()]
    assert shown == ["0.2", "0.3", "2", "0.05"]
    data = fn.simulate(2000, 0.2, rho=0.3, design="section4", seed=2)
    result = fn.bh(fn.p_from_z(data.z), 0.05)
    assert (
        f"{fn.fdp(result.rejected, data.is_signal):.3f} of {result.n_rejected}" in laboratory.text_content()
    )


@pytest.fixture
def voila(tmp_path):
    code = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    cells = [code | {"source": source} for source in ["import fahs_nb as fn", *LIVE]]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = {"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    (tmp_path / "live.ipynb").write_text(json.dumps(notebook))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "voila",
        "live.ipynb",
        "--no-browser",
        "--Voila.ip=127.0.0.1",
        f"--port={port}",
    ]
    environment = {name: value for name, value in os.environ.items() if name != "FAHS_STATIC_EXPLORERS"}
    log = tmp_path / "log"
    with log.open("w") as output:
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 60
        while not (address := re.search(r"running at:\s+(http\S+)", log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield address[1]
    finally:
        server.terminate()
        server.wait(30)


def test_every_control_changes_its_picture_on_a_live_kernel(tab, voila):
    tab.set_default_timeout(90_000)
    tab.goto(voila)
    tab.locator(".fahs-picture").nth(len(LIVE) - 1).wait_for()
    explorers = tab.locator(".fahs-explorer").all()
    assert [move_each_control(tab, one, "[role=slider], select") for one in explorers] == [2, 3, 4]
    assert tab.locator(".fahs-explorer script").count() == 0  # so the pictures came from the kernel
