"""The README's example, commands and links are true."""

import re
from pathlib import Path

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
