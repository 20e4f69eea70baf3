"""Waits for what other processes do, and finds them ports."""

import socket
import time

PATIENCE = 240  # seconds: enough to compile the kernels on a cold cache


def eventually(check, what, seconds=PATIENCE):
    """The first true result of `check`."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
