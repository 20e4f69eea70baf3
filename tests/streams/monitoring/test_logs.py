import json
import logging
import sys

import pytest

from gridahead.state.credentials import secret
from gridahead.streams.monitoring import logs

FORGED = 'x"}\n{"level": "error"}\x1b[2J\u2028\udc00'


def record(text, **extra):
    try:
        raise ValueError(text)
    except ValueError:
        place = ("gridahead.test", logging.ERROR, "", 0)
        return logging.getLogger().makeRecord(
            *place, "area %s", (text,), sys.exc_info(), extra=extra
        )


def test_users_text_stays_inside_one_json_line():
    line = logs.JsonFormatter().format(record(FORGED, area=FORGED, level="info", partition=3))
    assert line.isprintable()
    expected = {"level": "error", "message": f"area {FORGED}", "area": FORGED, "partition": 3}
    assert json.loads(line).items() >= expected.items()


def test_users_text_can_neither_start_a_line_nor_drive_a_terminal():
    head, *trace = logs.TextFormatter().format(record(FORGED)).split("\n")
    assert 'ERROR gridahead.test: area x"}\\n' in head
    assert head.isprintable()
    assert all(line.startswith("    ") and line.isprintable() for line in trace)


@pytest.mark.parametrize("formatter", [logs.JsonFormatter(), logs.TextFormatter()])
def test_a_secret_that_a_library_repeats_is_hidden(monkeypatch, formatter):
    monkeypatch.setenv("GRIDAHEAD_REDIS_PASSWORD", 'a "s3cret"')
    line = formatter.format(record(secret("GRIDAHEAD_REDIS_PASSWORD"), more='a "s3cret"'))
    assert "s3cret" not in line
    assert "area ***" in line


def test_the_level_is_ours_alone_and_a_pipe_gets_json(monkeypatch, capsys):
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure("debug")
    try:
        logging.getLogger("gridahead.test").debug("ours")
        logging.getLogger("aiokafka").info("theirs")
    finally:
        logging.getLogger("gridahead").setLevel(logging.NOTSET)
        logging.captureWarnings(False)
    assert json.loads(capsys.readouterr().err)["message"] == "ours"
