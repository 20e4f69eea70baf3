"""Runs the commands of the tutorial and the guides, and compares what they print with the pages.

A `console` block is run, and holds each command's whole standard output. A block with `title=NAME`
is saved as that file. A `sh` block is never run, and starts with a comment that says why.
`PYTHONPATH=tests python tests/test_manual.py [PAGE...]` writes the present output into the pages.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import pytest

from support.waiting import eventually, free_port

DOCS = Path(__file__).parents[1] / "docs"
PAGES = [DOCS / "tutorial.md", *sorted((DOCS / "guides").glob("*.md"))]
RUNNABLE = [page for page in PAGES if "```console" in page.read_text("utf-8")]

BLOCK = re.compile(r"(?ms)^```(\w*)(?: title=(\S+))?\n(.*?)^```$")
COMMAND = re.compile(r"(?m)^\$ ((?:.*\\\n)*.*)\n")
NUMBER = re.compile(r"(-?\d+\.\d+|\d{6,})")  # measured values, and sizes in bytes
OUTSIDE = re.compile(
    r"gridahead (live|fetch|poll)|docker|sources|--host|--broker|--redis|NOTIFY|://(?!localhost:8480)"
)
ARCHIVED = 'gridahead_spool_age_seconds{taker="archive"} 0.0\n'
PORT = "8480"  # in the pages; a free one stands in for it
SECONDS = 300  # enough to compile the kernels


def environment():
    """This interpreter's commands first, and none of the user's own settings or proxies."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("GRIDAHEAD_") and not name.lower().endswith("_proxy")
    }
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return kept | {"PATH": path, "COLUMNS": "100", "PYTHONUTF8": "1"}


def run(command, folder):
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        cwd=folder,
        env=environment(),
        capture_output=True,
        encoding="utf-8",
        timeout=SECONDS,
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    lines = "\n".join(line.rstrip() for line in done.stdout.splitlines()).strip("\n")
    return lines + "\n" if lines else ""


def get(port, path):
    """The body of the service's answer, or None unless that is a 200."""
    connection = HTTPConnection("127.0.0.1", port, timeout=10)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.read().decode() if response.status == 200 else None
    except OSError:
        return None
    finally:
        connection.close()


@contextmanager
def serving(command, folder, port):
    """`command`, which is a `gridahead serve`, in the background and ready."""
    log = folder / "serve.log"
    with log.open("w") as errors:
        process = subprocess.Popen(
            ["bash", "-c", f"exec env {command} --port {port}"],
            cwd=folder,
            env=environment(),
            stderr=errors,
        )

    def is_ready():
        assert process.poll() is None, log.read_text()
        return get(port, "/readyz") is not None

    try:
        eventually(is_ready, "the service", SECONDS)
        yield
    finally:
        process.kill()
        process.wait()


def replayed(page, folder):
    """The text of `page`, with what its commands print when they are run in `folder`."""
    port = free_port()

    def output(command):
        if command.endswith(" &"):
            servers.enter_context(serving(command.removesuffix(" &"), folder, port))
            return ""
        command = command.replace(PORT, str(port)).replace(" docs/", f" '{DOCS}'/")
        printed = run(command, folder)
        if command.startswith("gridahead feed"):  # a reader is never as quick as the next command
            eventually(lambda: ARCHIVED in (get(port, "/metrics") or ""), "the archive", SECONDS)
        return printed.replace(f":{port}", f":{PORT}")

    def block(found):
        language, name, text = found.groups()
        if name or language == "console":
            assert not OUTSIDE.search(text), "this would reach beyond the test: make it a sh block"
        if name:
            (folder / name).write_text(text, "utf-8")
        if language != "console":
            return found[0]
        session = "".join(f"$ {command}\n{output(command)}" for command in COMMAND.findall(text))
        return f"```console\n{session}```"

    with ExitStack() as servers:
        return BLOCK.sub(block, page.read_text("utf-8"))


def words_and_numbers(text):
    """Apart, since another kind of CPU gives other last digits, and so other column widths."""
    parts = NUMBER.split(re.sub("─+", "─", text))
    return " ".join(parts[::2]).split(), [float(number) for number in parts[1::2]]


def write_samples(folder):
    """What the tutorial's first step leaves, from which each guide starts."""
    run(f"python '{DOCS}/sample_data.py'", folder)
    blocks = BLOCK.findall(PAGES[0].read_text("utf-8"))
    settings = next(text for _, name, text in blocks if name == "areas.toml")
    (folder / "areas.toml").write_text(settings, "utf-8")
    return folder


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return write_samples(tmp_path_factory.mktemp("samples"))


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_the_commands_print_what_the_page_shows(page, samples, tmp_path):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    words, numbers = words_and_numbers(replayed(page, tmp_path))
    shown_words, shown_numbers = words_and_numbers(page.read_text("utf-8"))
    assert words == shown_words
    assert numbers == pytest.approx(shown_numbers, rel=0.02, abs=0.02)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_commands_that_are_not_run_say_so(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    unrun = [text for language, _, text in blocks if language == "sh"]
    assert [text for text in unrun if not text.startswith("# Not run by the tests: ")] == []


if __name__ == "__main__":
    for chosen in [Path(name) for name in sys.argv[1:]] or RUNNABLE:
        with tempfile.TemporaryDirectory() as scratch:
            chosen.write_text(replayed(chosen, write_samples(Path(scratch))), "utf-8")
