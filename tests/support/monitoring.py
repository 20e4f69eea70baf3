"""The files of deploy/, and the real servers that run them on loopback."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.parse
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
import yaml
from psycopg.rows import dict_row

from .postgres_server import PostgresServer
from .servers import unproxied
from .waiting import eventually, free_port

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/gridahead.json").read_text())
TRADING = json.loads((DEPLOY / "grafana/dashboards/trading.json").read_text())
[ARCHIVE_SOURCE] = yaml.safe_load(
    (DEPLOY / "grafana/provisioning/datasources/archive.yml").read_text()
)["datasources"]


def tool(*names):
    """The path of the first of `names` that is installed. With none, the test skips or fails."""
    for name in names:
        if path := shutil.which(name):
            return path
    give_up = pytest.fail if os.environ.get("REQUIRE_DEPLOY_TOOLS") else pytest.skip
    give_up(f"needs {Path(names[0]).name}, which .ci/run installs")


def run(*command, cwd=None):
    """The exit status, and all that was printed."""
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=240)
    return done.returncode, done.stdout + done.stderr


def get(address, path, **parameters):
    url = f"http://{address}{path}?{urllib.parse.urlencode(parameters)}"
    with unproxied.open(url, timeout=60) as response:
        return json.load(response)


def make_passwords(folder):
    """Run the `passwords` service, with `folder` in place of /run/passwords."""
    service = COMPOSE["services"]["passwords"]
    for volume in service["volumes"]:
        (folder / Path(volume.split(":")[1]).name).mkdir(parents=True, exist_ok=True)
    script = service["command"][0].replace("$$", "$").replace("python", sys.executable)
    assert run(*service["entrypoint"], script.replace("/run/passwords", str(folder))) == (0, "")


@contextmanager
def running_archive(directory):
    """A PostgreSQL as the stack sets it up. Gives the workers' variables for it, and a `Viewer`."""
    make_passwords(folder := directory / "passwords")

    def here(text):
        return text.replace("/run/passwords", str(folder))

    (script := directory / "roles.sql").write_text(
        here((DEPLOY / "postgres/roles.sql").read_text())
    )
    with PostgresServer() as server:
        status, said = run(tool("psql"), "-Xv", "ON_ERROR_STOP=1", "-f", script, server.url())
        assert status == 0, said
        variables = {
            name: here(value).replace("@postgres/", f"@127.0.0.1:{server.port}/")
            for name, value in COMPOSE["services"]["worker"]["environment"].items()
            if name.startswith("GRIDAHEAD_ARCHIVE")
        }
        file = re.fullmatch(r"\$__file{(.+)}", ARCHIVE_SOURCE["secureJsonData"]["password"])[1]
        with psycopg.connect(
            host="127.0.0.1",
            port=server.port,
            user=ARCHIVE_SOURCE["user"],
            password=Path(here(file)).read_text(),
            dbname=ARCHIVE_SOURCE["jsonData"]["database"],
            autocommit=True,
            row_factory=dict_row,
        ) as connection:
            yield variables, Viewer(connection)


class Viewer:
    """Sends the trading dashboard's SQL as Grafana does. `span` is the time shown, in seconds."""

    def __init__(self, connection):
        self.connection, self.chosen = connection, {}
        self.span = [_moment(TRADING["time"][end]) for end in ("from", "to")]

    def choose(self, **texts):
        """Each variable takes the option with this text, or else its first. Gives all the texts."""
        offered = {}
        for variable in TRADING["templating"]["list"]:
            name, rows = variable["name"], self.rows(variable["query"])
            columns = [list(row.values()) for row in rows]  # the text, and then any value
            options = {row[0]: row[-1] for row in columns}
            self.chosen[name] = options[texts.get(name, columns[0][0])]
            offered[name] = list(options)
        return offered

    def panel(self, title, before=""):
        """The rows of the one panel whose title is `title`, up to any colon."""
        [[query]] = [p["targets"] for p in TRADING["panels"] if p["title"].split(":")[0] == title]
        return self.rows(before + query["rawSql"])

    def rows(self, sql):
        # The browser fills in the variables, and the server then looks for macros in the result.
        sql = re.sub(r"\$([a-z]\w*)", lambda name: self.chosen[name[1]].replace("'", "''"), sql)
        first, last = self.span
        sql = sql.replace("$__unixEpochFrom()", str(first)).replace("$__unixEpochTo()", str(last))
        sql = re.sub(r"\$__unixEpochFilter\((\w+)\)", rf"\1 >= {first} AND \1 <= {last}", sql)
        assert not re.search(r"\$\w+\(", sql), "Grafana would take this for a macro"
        return self.connection.execute(sql).fetchall()


def _moment(text):
    count, unit = re.fullmatch(r"now([+-]\d+)([hd])", text).groups()
    return int(time.time()) + int(count) * {"h": 3_600, "d": 86_400}[unit]


@contextmanager
def running_alertmanager(directory):
    """Gives its HOST:PORT."""
    with _serving(
        directory / "alertmanager.log",
        tool("prometheus-alertmanager", "alertmanager"),
        f"--config.file={DEPLOY}/alertmanager/alertmanager.yml",
        f"--storage.path={directory}/alertmanager",
        "--cluster.listen-address=",
    ) as address:
        yield address


@contextmanager
def running_prometheus(directory, worker, token_file, alertmanager):
    """Gives its HOST:PORT. It scrapes the worker alone, and otherwise only paces differ."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [alertmanager]}]
    job, _ = config["scrape_configs"]
    config["scrape_configs"] = [job]  # there is no poller, and its name must not be looked up
    del job["dns_sd_configs"]
    job["static_configs"] = [{"targets": [worker]}]
    job["authorization"]["credentials_file"] = str(token_file)
    folder = shutil.copytree(DEPLOY / "prometheus", directory / "prometheus")
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    with _serving(
        directory / "prometheus.log",
        tool("prometheus"),
        f"--config.file={folder}/prometheus.yml",
        f"--storage.tsdb.path={folder}/data",
    ) as address:
        yield address


@contextmanager
def _serving(log, *command):
    address = f"127.0.0.1:{free_port()}"
    with log.open("w") as output:
        process = subprocess.Popen(
            [*command, f"--web.listen-address={address}"], stdout=output, stderr=output
        )

    def is_ready():
        assert process.poll() is None, log.read_text()
        try:
            unproxied.open(f"http://{address}/-/ready", timeout=10).close()
        except OSError:
            return False
        return True

    try:
        eventually(is_ready, command[0], 60)
        yield address
    finally:
        process.kill()
        process.wait()
