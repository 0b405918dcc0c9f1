import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def repository():
    return Path(__file__).parents[2]


@pytest.fixture
def command(tmp_path):
    """Runs the installed script, and returns its first run and the rows of its solution."""

    def run(*arguments):
        script, solution = Path(sys.executable).with_name("rdrsom"), tmp_path / "solution.csv"
        words = [script, *map(str, arguments), "--format", "json", "--solution", solution]
        printed = subprocess.run(words, check=True, capture_output=True).stdout
        with solution.open() as file:
            return json.loads(printed)["runs"][0], list(csv.DictReader(file))

    return run
