"""Further evidence on the paper's claims: its other design, and close calls at more replications."""

from typing import Any

from . import Runner, Tables, summary
from .paper import SHARES, UNUSED


def tables(run: Runner) -> Tables:
    procedures = ["BH", "locfdr", "EBHS", "m-FAHS", "e-FAHS"]
    rows = run(10_000, SHARES, design="section4", fdr=[0.001, 0.1, 0.2], procedures=procedures)
    yield "claims_section4", summary(rows, without=(*UNUSED, "fdp_"))

    pair: dict[str, Any] = {"procedures": ["BH", "q-value"], "replications": 2000}
    close = run(200, SHARES[:3], fdr=0.2, **pair), run(10_000, SHARES, rho=0.3, fdr=[0.1, 0.2], **pair)
    yield "claims_qvalue", summary(*close, without=(*UNUSED, "fdp_", "xi"))
