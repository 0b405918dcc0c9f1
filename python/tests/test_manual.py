"""The manual, followed as a reader would."""

import re
import shlex
import sys


def test_the_tutorial_runs(tmp_path, monkeypatch, repository, run_process):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(\w+)\n(.*?)```", (repository / "docs/tutorial.md").read_text(), re.DOTALL)
    commands = [["-m", *shlex.split(line)] for kind, text in blocks if kind == "sh" for line in text.splitlines()]
    for words in [*commands, ["-c", "\n".join(text for kind, text in blocks if kind == "python")]]:
        process = run_process([sys.executable, *words])
        assert process.returncode == 0, process.stdout + process.stderr
    assert (
        "descend(shrink=0.2)" in (tmp_path / "mine/report.md").read_text() and (tmp_path / "first/report.tex").exists()
    )


def test_the_page_on_constraints_runs(repository, run_process):
    blocks = re.findall(r"```python\n(.*?)```", (repository / "docs/constraints.md").read_text(), re.DOTALL)
    process = run_process([sys.executable, "-W", "error", "-c", "\n".join(blocks)])
    assert blocks and process.returncode == 0, process.stderr
