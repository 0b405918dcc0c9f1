"""Folders of results lose nothing, leak nothing, and pass nothing stale."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from descent import descent

from rdrsom import bench

SCRIPT = Path(sys.executable).with_name("rdrsom")
MINE = f"bench karcher,tyler --solver cg --threads 1 --out out --external 'mine={sys.executable} -B mine.py'"
RETURN_THE_START = "cp $1/start.txt $1/point.txt\n"


@pytest.fixture
def rdrsom(tmp_path, monkeypatch, run_process):
    """Runs the command in a new folder. There `mine.py` is a solver, which first runs the lines in `trouble.py`."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(__file__).with_name("descent.py"), ".")
    Path("trouble.py").touch()
    Path("mine.py").write_text("import trouble, descent\nprint('working')\ndescent.main()\n")
    return lambda arguments: run_process(["sh", "-c", f"exec {SCRIPT} {arguments}"])


def statuses(pattern="runs/*.json"):
    runs = [json.loads(path.read_text())["run"] for path in Path("out").glob(pattern)]
    return Counter(run["status"] for run in runs if run["solver"] == "mine")


def wait_for(path):
    deadline = time.monotonic() + 60
    while not Path(path).exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_broken_solver_leaves_the_last_good_runs_aside(rdrsom):
    rdrsom(MINE)
    Path("trouble.py").write_text("raise NameError")
    rdrsom(MINE)
    rdrsom(MINE)
    assert statuses() == {"failed": 4} and statuses("replaced/*.json") == {"converged": 4}


@pytest.mark.parametrize("runs_made", range(4))
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_second_pass_that_is_cut_off_at_any_run_loses_none(rdrsom, runs_made, stop):
    rdrsom(MINE)
    Path("trouble.py").write_text(
        "import os, time\nopen('calls', 'a').write('.')\n"
        f"if os.path.getsize('calls') == {runs_made + 1}: os.kill(int(open('pid').read()), {stop:d}); time.sleep(3)"
    )
    subprocess.run(["sh", "-c", f"echo $$ > pid; exec {SCRIPT} {MINE} -q"], capture_output=True, timeout=60)
    assert statuses()["converged"] == runs_made and statuses("replaced/*.json") == {"converged": 4}
    Path("out/runs/.partial-x").touch()
    assert rdrsom(MINE).returncode == 0 and statuses() == {"converged": 4}
    assert not list(Path("out").rglob(".partial-*"))


@pytest.mark.parametrize("blocked", ["replaced", "logs"])
def test_a_folder_that_cannot_be_written_loses_no_run(rdrsom, blocked):
    rdrsom(MINE)
    shutil.rmtree(f"out/{blocked}", ignore_errors=True)
    Path("out", blocked).touch()
    rdrsom(MINE)
    assert statuses("r*/*.json")["converged"] >= 4
    Path("out", blocked).unlink()
    assert rdrsom(MINE).returncode == 0 and statuses() == {"converged": 4}


def test_a_function_leaves_a_commands_runs_on_other_families(rdrsom, run_process):
    run_process(["sh", "-c", f"{sys.executable} -m rdrsom {MINE.replace('--threads 1', '')}"])
    with pytest.raises(ValueError, match="mine"):
        bench.run(["subspace"], {"mine": descent}, out="out")
    assert statuses() == {"converged": 4}


def test_no_run_of_the_old_code_outlives_an_interrupt(rdrsom):
    calls = []

    def buggy(_):
        calls.append(1)
        raise KeyboardInterrupt if len(calls) == 4 else NameError

    families = ["tyler", "karcher", "subspace"]
    with pytest.raises(KeyboardInterrupt):
        bench.run(families, {"mine": buggy}, out="out")
    bench.run(families, {"mine": descent}, out="out")
    assert statuses() == {"converged": 6}


def test_two_signals_at_once_keep_the_answer(rdrsom):
    np.savetxt("edges.txt", np.random.default_rng(0).integers(30_000, size=(90_000, 2)), fmt="%d")
    words = [SCRIPT, "maxcut", "--graph=edges.txt", "--threads=1", "--cut-effort=100", "--solution=cut.csv"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        child.stderr.readline()
        time.sleep(1)
        child.terminate()
        time.sleep(0.0005)
        child.terminate()
        child.communicate(timeout=60)
    assert len(Path("cut.csv").read_text().splitlines()) > 29_000


def test_nohup_outlasts_a_hang_up(rdrsom):
    Path("slow.sh").write_text(f"touch began; sleep 0.5; {RETURN_THE_START}")
    words = ["nohup", SCRIPT, "bench", "tyler", "--solver", "cg", "--external", "slow=sh slow.sh"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as child:
        wait_for("began")
        child.send_signal(signal.SIGHUP)
        assert child.wait(60) == 0


def test_shards_may_share_a_folder(rdrsom):
    command = "bench tyler,karcher --solver cg,bb --seeds 2 --threads 1 -q"
    for round in range(8):
        with ThreadPoolExecutor(4) as pool:
            ends = pool.map(rdrsom, [f"{command} --out out{round} --shard {shard}/4" for shard in range(1, 5)])
        assert [end.stderr for end in ends if end.returncode] == []


def test_neither_a_stray_file_nor_a_skip_without_a_reason_blocks_the_report(rdrsom):
    bench.run(["tyler"], ["cg", {"mine": lambda task: task.skip("")}], out="out")
    Path("out/check.json").write_text(rdrsom("check out --format json").stdout)
    assert rdrsom("report out").returncode == 0


def test_output_and_paths_reach_only_the_ignored_logs(rdrsom, tmp_path):
    Path("loud.sh").write_text(f'echo made-up-token >&2; echo "$PWD"; stat -c %a $1/.. $1 > modes; {RETURN_THE_START}')
    rdrsom(f"bench tyler --solver cg --out out --external 'mine=sh loud.sh' --external absent={tmp_path}/absent")
    assert rdrsom("report out").returncode == 0
    files = [path for path in Path("out").rglob("*") if path.is_file()]
    secrets = [b"made-up-token", os.fsencode(tmp_path)]
    assert {path.parent.name for path in files if any(secret in path.read_bytes() for secret in secrets)} == {"logs"}
    assert Path("out/logs/.gitignore").read_text() == "*\n" and "700" in Path("modes").read_text().split()


def test_running_out_of_time_is_a_regression_that_junit_shows(rdrsom):
    def stuck(task):
        while not task.is_done(1.0, 0):
            time.sleep(0.01)
        return task.start

    bench.run(["tyler"], ["cg", {"mine": descent}], max_time=0.5, out="old")
    bench.run(["tyler"], ["cg", {"mine": stuck}], max_time=0.5, out="new")
    checked = rdrsom("check new --against old --format junit")
    root = ElementTree.fromstring(checked.stdout)
    assert checked.returncode == 1 and root.find(".//failure").text and "skipped" not in root.attrib
    assert all("time" in element.attrib for tag in ["testsuite", "testcase"] for element in root.iter(tag))


def test_the_files_that_an_error_says_to_delete_are_there(rdrsom):
    command = "bench tyler --solver cg --external 'm=sh mine.sh {step}' --vary step=0.1 -q --out out"
    Path("mine.sh").write_text(RETURN_THE_START.replace("$1", "$2"))
    rdrsom(command)
    Path("mine.sh").write_text(RETURN_THE_START.replace("$1", "$2") + "#")
    advised = list(Path("out").glob(rdrsom(command).stderr.split("delete ")[-1].strip()))
    assert len(advised) == 2
    for path in advised:
        path.unlink()
    assert rdrsom(command).returncode == 0


def test_an_interrupt_while_numpy_loads_is_no_failed_run(rdrsom, run_process):
    Path("early.py").write_text(
        """
import signal, sys
from descent import descent
from rdrsom import bench

def hook(frame, event, _):
    if event == "call" and frame.f_code.co_filename.endswith("lib/_version.py"):
        sys.setprofile(None)
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.setprofile(hook)
print(*(run["status"] for run in bench.run(["tyler"], [descent])))
"""
    )
    ended = run_process([sys.executable, "early.py"])
    assert ended.stdout.split() == ["converged"] * 2 or ended.stderr.endswith("KeyboardInterrupt\n")
