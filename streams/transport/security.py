"""How to connect to Kafka: kafkas:// asks for TLS, and the environment holds the rest."""

import os
from typing import Any

from ...engine import InvalidSettings
from ...engine.settings.area import require_one_of
from ...state.credentials import Certificates, secret
from ..settings import broker_addresses

MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
# Azure's load balancers drop a connection that is idle for 240 seconds, and tell neither end.
IDLE_MILLISECONDS = 180_000


def client_options(broker: str) -> dict[str, Any]:
    """The keywords with which any aiokafka client reaches `broker`, `bootstrap_servers` too."""
    idle = dict.fromkeys(("connections_max_idle_ms", "metadata_max_age_ms"), IDLE_MILLISECONDS)
    return {"bootstrap_servers": broker_addresses(broker), **idle, **_security(broker)}


def connection_options(broker: str, patience: float) -> dict[str, Any]:
    """The same for a single connection, which waits `patience` seconds for each answer."""
    times = {"max_idle_ms": IDLE_MILLISECONDS, "request_timeout_ms": round(1000 * patience)}
    return times | _security(broker)


def seeds(broker: str) -> list[tuple[str, int]]:
    """The host and port of each server that the URL names."""
    parts = (address.rpartition(":") for address in broker_addresses(broker))
    return [(host.strip("[]"), int(port)) for host, _, port in parts]


def _security(broker: str) -> dict[str, Any]:
    certificates = Certificates.from_environment("GRIDAHEAD_KAFKA")
    context = certificates.context() if broker.startswith("kafkas://") else None
    if not context:
        certificates.refuse_without_tls("kafkas")
    options = {"security_protocol": "SSL" if context else "PLAINTEXT", "ssl_context": context}
    username = os.environ.get("GRIDAHEAD_KAFKA_USERNAME")
    password = secret("GRIDAHEAD_KAFKA_PASSWORD")
    mechanism = os.environ.get("GRIDAHEAD_KAFKA_MECHANISM", "").upper()
    if not (username or password or mechanism):
        return options
    if not (username and password):
        raise InvalidSettings("SASL needs GRIDAHEAD_KAFKA_USERNAME and GRIDAHEAD_KAFKA_PASSWORD")
    require_one_of("GRIDAHEAD_KAFKA_MECHANISM", mechanism or "PLAIN", MECHANISMS)
    return options | {
        "security_protocol": f"SASL_{options['security_protocol']}",
        "sasl_mechanism": mechanism or "PLAIN",
        "sasl_plain_username": username,
        "sasl_plain_password": password,
    }
