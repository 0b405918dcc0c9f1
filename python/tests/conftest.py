import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def repository():
    return Path(__file__).parents[2]


@pytest.fixture
def run_process():
    """Runs a process under a time limit, past which it prints its stacks and the test fails."""

    def run(words, limit=200):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(
            list(map(str, words)), env=os.environ | {"PYTHONFAULTHANDLER": "1"}, text=True, **pipes
        ) as child:
            try:
                printed = child.communicate(timeout=limit)
            except subprocess.TimeoutExpired:
                child.send_signal(signal.SIGABRT)
                pytest.fail(f"{words} timed out:\n{child.communicate()[1]}")
        return subprocess.CompletedProcess(words, child.returncode, *printed)

    return run


@pytest.fixture
def command(tmp_path, run_process):
    """Runs the installed script, and returns its first run and the rows of its solution."""

    def run(*arguments):
        script = Path(sys.executable).with_name("rdrsom")
        solution = tmp_path / "solution.csv"
        words = [script, *map(str, arguments), "--format", "json", "--solution", solution]
        process = run_process(words)
        assert process.returncode == 0, process.stderr
        with solution.open() as file:
            return json.loads(process.stdout)["runs"][0], list(csv.DictReader(file))

    return run
