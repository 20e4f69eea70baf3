"""Pieces, Parquet and a Dask cluster: none changes a byte of the results."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.batch import ClusterError, backtest, read_table
from gridahead.batch.reading.large import pieces
from gridahead.batch.reading.table import Table
from gridahead.batch.replay import cluster
from gridahead.batch.replay.portfolio import with_totals
from gridahead.cli import main
from gridahead.engine import POINT_FIELDS, Config
from support.portfolios import config_of
from support.tables import saved, simulated_table

TOTALS = {"all": ["pair", "=c"], "pair": ["a", "b"]}
CONFIG = config_of(TOTALS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The input, and in `whole` the results of reading it whole and replaying it here."""
    folder = tmp_path_factory.mktemp("scale")
    areas = [simulated_table(9, name, seed) for seed, name in enumerate(["b", "=c", "a"])]
    totals = "".join(f"[areas.{name}]\nmembers = {own}\n" for name, own in TOTALS.items())
    (folder / "areas.toml").write_text(f'[defaults]\nmodel = "naive"\n{totals}')
    table = read_table([saved(folder / "in.csv", *areas)], CONFIG)
    backtest(table, CONFIG, folder / "whole", jobs=1, parquet=True)
    return folder


@pytest.fixture
def run(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 8000)
    files = [str(folder / "in.csv"), f"--config={folder / 'areas.toml'}", f"--out={tmp_path}/out"]
    return lambda *flags: CliRunner().invoke(
        main, ["backtest", *files, *flags], catch_exceptions=False
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_file_read_in_pieces_gives_the_same_bytes(run, folder, tmp_path, jobs):
    assert "scores.json, forecasts.parquet to" in run(f"--jobs={jobs}", "--parquet").stdout
    assert contents(tmp_path / "out") == contents(folder / "whole")


def test_parquet_has_the_rows_of_the_sheet_with_types(folder):
    typed = pd.read_parquet(folder / "whole" / "forecasts.parquet")
    sheet = pd.read_csv(folder / "whole" / "forecasts.csv", dtype=dict.fromkeys(POINT_FIELDS, str))
    sheet[list(POINT_FIELDS)] = sheet[list(POINT_FIELDS)].map(float)
    assert list(typed) == list(sheet)
    assert typed["area"].tolist() == sheet["area"].replace("'=c", "=c").tolist()
    for name in ("issued_at", "time"):
        assert typed[name].tolist() == pd.to_datetime(sheet[name]).tolist()
    assert typed["lead"].dtype == np.int32
    rest = ["target", "market", "lead", *POINT_FIELDS]
    pd.testing.assert_frame_equal(typed[rest], sheet[rest], check_exact=True, check_dtype=False)


def test_parquet_of_an_earlier_run_is_not_left(tmp_path):
    config = Config(flags={"model": "naive"})
    table = read_table([saved(tmp_path / "in.csv", simulated_table(1))], config)
    for parquet in (True, False):
        backtest(table, config, tmp_path, parquet=parquet)
        assert (tmp_path / "forecasts.parquet").exists() == parquet


def test_a_total_is_summed_member_by_member_exactly_as_all_at_once():
    rng, areas = np.random.default_rng(0), {}
    for name in "abcdefghij":
        values = rng.lognormal(0, 5, (60, 2)) * rng.choice([1, 1, -1, np.nan], (60, 2))
        own = pd.DataFrame(values, columns=["load", "pv"])
        areas[name] = own.assign(time=3600 * rng.permutation(90)[:60]).dropna(thresh=2)
    total = with_totals(Table(areas, [], {}), config_of({"all": areas})).areas["all"]
    sums = pd.concat(areas.values()).groupby("time").sum(min_count=1).reset_index()
    pd.testing.assert_frame_equal(total, sums, check_exact=True)


def test_dask_without_its_extra_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install 'gridahead[dask]'" in run("--dask=tcp://127.0.0.1:1").stderr


def test_dask_needs_an_address_and_no_jobs(run):
    assert "needs a scheduler's address" in run("--dask=").stderr
    assert "--jobs does not go with --dask" in run("--dask=", "--jobs=2").stderr


def test_a_scheduler_that_does_not_answer_is_named_at_once(run, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        (line,) = run(f"--dask={address}").stderr.splitlines()
    assert line.startswith(f"Error: no Dask scheduler answers at {address}")
    assert not (tmp_path / "out").exists()


@contextmanager
def worker(address, home):
    home.mkdir()
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host=127.0.0.1"]
    flags = ["--no-dashboard", "--dashboard-address=127.0.0.1:0", "--no-nanny", "--nthreads=2"]
    environment = os.environ | {"TMPDIR": str(home)}
    with subprocess.Popen([*command, *flags], cwd=home, env=environment) as process:
        try:
            yield
        finally:
            process.kill()


@pytest.fixture
def scheduler():
    from distributed import LocalCluster

    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **on_loopback) as local:
        yield local


@pytest.mark.slow
def test_two_dask_workers_write_the_same_bytes(run, folder, tmp_path, scheduler):
    address = scheduler.scheduler_address
    with ExitStack() as stack:
        for name in ("one", "two"):
            stack.enter_context(worker(address, tmp_path / name))
        client = stack.enter_context(scheduler.get_client())
        client.wait_for_workers(2, timeout=60)

        def hide(*paths):
            """As on another machine, the client's files cannot be opened."""

            def refuse(event, arguments):
                if event == "open" and any(path in str(arguments[0]) for path in paths):
                    raise FileNotFoundError(arguments[0])

            sys.addaudithook(refuse)

        client.run(hide, str(folder), str(tmp_path / "out"), str(tmp_path / "scratch"))
        (tmp_path / "scratch").mkdir()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
            result = run(f"--dask={address}", "--parquet")
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert result.exit_code == 0, result.stderr
    assert contents(tmp_path / "out") == contents(folder / "whole")
    assert sum(done.values()) == len(json.loads(contents(folder / "whole")["scores.json"])["areas"])
    assert min(done.values()) > 0


@pytest.mark.slow
def test_a_scheduler_without_workers_is_named(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    with pytest.raises(ClusterError, match="has no workers"):
        cluster.check(scheduler.scheduler_address)
