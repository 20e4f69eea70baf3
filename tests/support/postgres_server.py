"""A real PostgreSQL on loopback, which can be killed and started again."""

import glob
import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
import pytest

from .waiting import eventually, free_port

PASSWORD = "archive-s3cret"


def _program(name):
    found = [*sorted(glob.glob(f"/usr/lib/postgresql/*/bin/{name}")), shutil.which(name)]
    if found := next(filter(None, found), None):
        return found
    assert not os.environ.get("REQUIRE_DEPLOY_TOOLS"), "PostgreSQL is not installed"
    pytest.skip("PostgreSQL is not installed")


class PostgresServer:
    """Use it in a `with`. `database` gives the URL of a new, empty database."""

    def __init__(self):
        self.port, self._process = free_port(), None
        # It refuses to run as root, and so cannot use the tests' own folders.
        self._user = "nobody" if os.geteuid() == 0 else None

    def __enter__(self):
        initdb = _program("initdb")
        self._folder = Path(tempfile.mkdtemp())
        (self._folder / "password").write_text(PASSWORD)
        if self._user:
            shutil.chown(self._folder, self._user)
        options = ("-U", "owner", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "-N")
        subprocess.run(
            [initdb, "-D", "data", "--no-locale", *options],
            **{"cwd": self._folder, "user": self._user, "check": True, "capture_output": True},
        )
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self._folder)

    def url(self, name="postgres"):
        return f"postgresql://owner:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def database(self):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {(name := f'test_{uuid.uuid4().hex}')}")
        return self.url(name)

    def start(self):
        settings = ("listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off")
        command = [_program("postgres"), "-D", "data", "-p", str(self.port)]
        with (log := self._folder / "postgres.log").open("w") as output:
            self._process = subprocess.Popen(
                command + [word for setting in settings for word in ("-c", setting)],
                **{"cwd": self._folder, "user": self._user, "stdout": output, "stderr": output},
            )

        def is_ready():
            assert self._process.poll() is None, log.read_text()
            return "ready to accept connections" in log.read_text()

        eventually(is_ready, "PostgreSQL")

    def kill(self):
        """End it as a crash would: it recovers from its log at the next start."""
        if self._process:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait()
            self._process = None
