"""The README's example, figures, commands and links are true."""

import json
import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")


def first_block(language):
    return re.search(rf"```{language}\n(.*?)```", README, re.DOTALL)[1]


def test_the_example_prints_what_is_shown(capsys):
    exec(first_block("python"), {})
    assert capsys.readouterr().out == first_block("text")


def test_ci_runs_the_test_command():
    (command,) = re.findall(r"^(.*?) +# test$", first_block("bash"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8")


def test_every_link_leads_to_a_file_and_every_chapter_is_listed():
    targets = {ROOT / link for link in re.findall(r"\]\((?!https:)([^)#]+)", README)}
    assert [target for target in targets if not target.is_file()] == []
    assert set((ROOT / "nbs" / "course").glob("*.ipynb")) <= targets


def test_the_headline_figures_are_the_stored_ones():
    results = ROOT / "nbs" / "results"
    speed = {row["key"]: row for row in json.loads((results / "speed.json").read_text("utf-8"))["rows"]}
    for key in "m_fahs_r", "gibbs_r", "e_fahs_scipy", "gwas_time":
        assert "| {Ours} | {Theirs} |".format(**speed[key]["cells"]) in README
    grid = pd.read_csv(results / "calibration_grid.csv")
    grid = grid.query("design == 'section4' and m == 10_000 and s == 0.05 and rho == 0")
    for name in "m-FAHS", "calibrated FAHS":
        row = grid[grid.procedure == name].set_index("level")
        assert f"| {name} | {row.fdr[0.001]:.4f} | {row.fdr[0.1]:.3f} | {row.power[0.1]:.2f} |" in README
