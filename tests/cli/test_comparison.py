"""Procedures that share their scores, in the background, give the answers that they give alone."""

import io
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fahs_nb as fn
from fahs_nb.cli import report
from fahs_nb.cli.analysis import analyse
from fahs_nb.cli.comparison import side_by_side
from fahs_nb.cli.options import Request
from fahs_nb.core.methods import BY_FLAG

pytestmark = pytest.mark.filterwarnings("ignore::fahs_nb.FahsWarning")


@pytest.mark.parametrize("method", ["calibrated", "fbhs"])
def test_each_count_is_the_sum_of_the_families_tested_alone(method):
    z, group = fn.simulate(3000, 0.1, design="section4", seed=3).z.copy(), np.arange(3000) % 2
    z[group == 1] *= 1.3
    z[::37] = np.nan
    scores = fn.read_scores(io.StringIO(pd.DataFrame({"z": z, "g": group}).to_csv(index=False)), by="g")
    listing = side_by_side(analyse(scores, Request(BY_FLAG[method], 0.1)))
    alone = sum(fn.compare(z[group == each]).discoveries for each in (0, 1))
    assert listing.columns == {"procedure": list(alone.index), "discoveries": list(map(str, alone))}
    assert np.array_equal(scores.z, z, equal_nan=True)


def test_an_interrupted_report_leaves_no_file_and_no_thread(fahs, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(report, "_pictures", interrupt)
    before = set(threading.enumerate())
    assert "Interrupted" in fahs("in.csv --out out.csv --report r.html", status=130)
    assert set(threading.enumerate()) <= before
    assert [path.name for path in Path().iterdir()] == ["in.csv"]
