import errno
import os
import subprocess
import sys

import pytest

from support.tables import saved, simulated_table

resource = pytest.importorskip("resource")
ROOM = 300  # bytes in any one file


def run_short_of_room(folder, line, unbuffered, stderr=subprocess.PIPE):
    saved(folder / "in.csv", simulated_table(10))
    with open(folder / "stdout", "wb") as stdout:
        return subprocess.run(
            [sys.executable, "-c", "from gridahead.cli import main; main()", *line.split()],
            cwd=folder,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            stdout=stdout,
            stderr=stderr,
            text=True,
            timeout=120,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM, ROOM)),
        )


@pytest.mark.parametrize(
    ("line", "unbuffered"),
    [
        ("--help", ""),
        ("--help", "1"),
        ("read in.csv", ""),
        ("forecast in.csv --model naive", "1"),
        ("backtest in.csv --model naive --out results", ""),
    ],
)
def test_output_that_does_not_fit_ends_in_one_line(tmp_path, line, unbuffered):
    done = run_short_of_room(tmp_path, line, unbuffered)
    [said] = [each for each in done.stderr.splitlines() if not each.startswith("Read ")]
    assert said.startswith("Error: cannot write")
    assert said.endswith(os.strerror(errno.EFBIG))
    assert done.returncode == 1


def test_it_fails_the_same_with_no_room_for_the_error(tmp_path):
    assert run_short_of_room(tmp_path, "--help", "", subprocess.STDOUT).returncode == 1
