"""A web hook on loopback, for Apprise's json:// URLs."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "hook-s3cret"


class Inbox:
    """Use it in a `with`. It keeps the notifications that it takes, and counts those it refuses."""

    def __init__(self):
        self.taken, self.refused, self.status = [], 0, 200
        inbox = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body, status = self.rfile.read(int(self.headers["Content-Length"])), inbox.status
                if status == 200:
                    inbox.taken.append(json.loads(body))
                else:
                    inbox.refused += 1
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://127.0.0.1:{self._server.server_port}/{SECRET}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    @property
    def lines(self):
        return [line for one in self.taken for line in one["message"].splitlines()]
