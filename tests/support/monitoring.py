"""The files of deploy/, and a real Prometheus and Alertmanager that run them on loopback."""

import json
import os
import shutil
import subprocess
import urllib.parse
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

from .servers import eventually, free_port

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/gridahead.json").read_text())

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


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
    with _direct.open(url, timeout=60) as response:
        return json.load(response)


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
    """Gives its HOST:PORT. Only addresses and paces differ from the shipped configuration."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [alertmanager]}]
    [job] = config["scrape_configs"]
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
            _direct.open(f"http://{address}/-/ready", timeout=10).close()
        except OSError:
            return False
        return True

    try:
        eventually(is_ready, command[0], 60)
        yield address
    finally:
        process.kill()
        process.wait()
