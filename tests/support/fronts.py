"""TLS and SASL in front of servers that lack them, on loopback, with throwaway certificates."""

import asyncio
import base64
import hashlib
import hmac
import ssl
import struct
import threading
from contextlib import contextmanager, suppress

import trustme
from cryptography.hazmat.primitives import serialization

from .waiting import free_port

API_VERSIONS, SASL_HANDSHAKE, SASL_AUTHENTICATE = 18, 17, 36
AUTHENTICATION_FAILED = 58


class Authority:
    """A certificate authority, with its own and a client's PEM files in `folder`."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self._ca = trustme.CA()
        self.ca, self.cert, self.key = (str(folder / f"{n}.pem") for n in ("ca", "cert", "key"))
        client = self._ca.issue_cert("worker.test")
        self._ca.cert_pem.write_to_path(self.ca)
        client.cert_chain_pems[0].write_to_path(self.cert)
        client.private_key_pem.write_to_path(self.key)

    def server(self, name="127.0.0.1"):
        """The context of a server that demands a client's certificate."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._ca.issue_cert(name).configure_cert(context)
        self._ca.configure_trust(context)
        context.verify_mode = ssl.CERT_REQUIRED
        return context

    def write_server(self, path):
        """A key and a certificate for a server on loopback, in one PEM file. The key is PKCS #8."""
        server = self._ca.issue_cert("127.0.0.1")
        key = serialization.load_pem_private_key(server.private_key_pem.bytes(), None)
        form = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8)
        pem = key.private_bytes(*form, serialization.NoEncryption())
        path.write_bytes(pem + server.cert_chain_pems[0].bytes())

    def variables(self, stem):
        files = {"CA": self.ca, "CERT": self.cert, "KEY": self.key}
        return {f"{stem}_{part}_FILE": path for part, path in files.items()}


@contextmanager
def front(behind, context, login=None, port=None):
    """Gives a port that leads to the port `behind`. With a `login`, Kafka's SASL comes first."""
    port, ready, stop = port or free_port(), threading.Event(), threading.Event()

    async def connected(reader, writer):
        with suppress(OSError, EOFError, asyncio.CancelledError):
            server = await asyncio.open_connection("127.0.0.1", behind)
            try:
                if not login or await _authenticate((reader, writer), server, *login):
                    await asyncio.gather(_copy(reader, server[1]), _copy(server[0], writer))
            finally:
                server[1].close()
        writer.close()

    async def serve():
        server = await asyncio.start_server(connected, "127.0.0.1", port, ssl=context)
        ready.set()
        await asyncio.to_thread(stop.wait)
        server.close()

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    try:
        assert ready.wait(30)
        yield port
    finally:
        stop.set()
        thread.join()


async def _copy(reader, writer):
    with suppress(OSError):
        while data := await reader.read(2**16):
            writer.write(data)
            await writer.drain()
    writer.close()


async def _authenticate(client, server, user, password):
    """Until this returns True, the broker gets nothing but the request for its versions."""
    exchange = None
    while True:
        request = await _frame(client[0])
        key, version, number, name_length = struct.unpack_from(">hhih", request)
        body, head = request[10 + name_length :], struct.pack(">i", number)
        if key == API_VERSIONS:
            server[1].write(_sized(request))
            client[1].write(_sized(await _frame(server[0])))
        elif key == SASL_HANDSHAKE:
            client[1].write(_sized(head + struct.pack(">hi", 0, 1) + body))
            exchange = _sasl(body[2:].decode(), user, password)
            next(exchange)
        elif key == SASL_AUTHENTICATE and exchange:
            answer, verdict = exchange.send(body[4:].decode())
            code = AUTHENTICATION_FAILED if verdict is False else 0
            error = b"wrong user or password" if code else b""
            reply = head + struct.pack(">hh", code, len(error)) + error + _sized(answer.encode())
            client[1].write(_sized(reply + bytes(8 * version)))
            if verdict is not None:
                return verdict
        else:
            return False


def _sasl(mechanism, user, password):
    """The server's side of PLAIN (RFC 4616) and SCRAM (RFC 5802): yields answers and verdicts."""
    first = yield
    if mechanism == "PLAIN":
        yield "", first.split("\0")[1:] == [user, password]
    digest, bare = f"sha{mechanism[-3:]}", first.removeprefix("n,,")
    name, nonce = bare.split(",")
    challenge = f"{nonce}server,s={base64.b64encode(b'salt').decode()},i=4096"
    last, _, proof = (yield challenge, None).rpartition(",p=")
    salted = hashlib.pbkdf2_hmac(digest, password.encode(), b"salt", 4096)
    said = f"{bare},{challenge},{last}".encode()
    key = hmac.digest(salted, b"Client Key", digest)
    signature = hmac.digest(hashlib.new(digest, key).digest(), said, digest)
    proved = base64.b64decode(proof) == bytes(a ^ b for a, b in zip(key, signature, strict=True))
    ours = hmac.digest(hmac.digest(salted, b"Server Key", digest), said, digest)
    yield f"v={base64.b64encode(ours).decode()}", proved and name == f"n={user}"


async def _frame(reader):
    return await reader.readexactly(int.from_bytes(await reader.readexactly(4)))


def _sized(data):
    return struct.pack(">i", len(data)) + data
