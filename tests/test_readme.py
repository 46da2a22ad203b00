"""The README's example, figures, commands and links are true."""

import json
import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "nbs" / "results"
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


def test_the_speed_figures_are_the_stored_ones():
    speed = {row["key"]: row for row in json.loads((RESULTS / "speed.json").read_text("utf-8"))["rows"]}
    for job in "tsv", "rough", "parquet", "gzip", "guided", "discoveries", "report", "tsv_memory":
        row = speed[f"job_{job}"]
        assert "| {Ours} | {Theirs} | {:.2f} |".format(row["ratio"], **row["cells"]) in README
    assert f"takes {speed['job_small']['cells']['Ours']}." in README
    for key in "guided_ihw", "shrink_ashr":
        assert f"is {speed[key]['cells']['Ratio'].split()[0]} as fast" in README


def test_the_statistical_figures_are_the_stored_ones():
    peers = pd.read_csv(RESULTS / "peers_airway.csv").set_index(["level", "procedure"]).discoveries
    for level in 0.05, 0.1:
        assert f"| {peers[level, 'IHW with Storey']:,} | {peers[level, 'AdaPT']:,} |" in README
    ratio = (
        pd.read_csv(RESULTS / "estimates_accuracy.csv").query("group == 'main' and method == 'shrink'").ratio
    )
    assert f"{ratio.min():.3f} to {ratio.max():.3f} times ashr's" in README
    worst = pd.read_csv(RESULTS / "guided_dependence.csv").groupby("procedure").fdr.max()
    assert f"reached {worst['guided FAHS']:.2f} at a level of 0.1, and {worst['blocks']:.2f} when" in README
