"""A TCP proxy on loopback, whose line can be cut and mended."""

import socket
import threading
from contextlib import suppress


class Proxy:
    """Use it in a `with`, and set `target` to the loopback port that it leads to."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port, self.target = self._listener.getsockname()[1], None
        self._open, self._sockets, self._lock = True, [], threading.Lock()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.cut()
        _hang_up(self._listener)

    def cut(self):
        """Drop every connection, and each new one until `mend`."""
        with self._lock:
            self._open = False
            while self._sockets:
                _hang_up(self._sockets.pop())

    def mend(self):
        self._open = True

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                with self._lock:
                    self._connect(client)

    def _connect(self, client):
        server = socket.socket()
        if not self._open or server.connect_ex(("127.0.0.1", self.target)):
            client.close()
            server.close()
            return
        for ends in ((client, server), (server, client)):
            ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._sockets.append(ends[0])
            threading.Thread(target=_pump, args=ends, daemon=True).start()


def _pump(source, sink):
    with suppress(OSError):
        while data := source.recv(65_536):
            sink.sendall(data)
    _hang_up(sink)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()
