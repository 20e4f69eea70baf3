"""TLS and SASL for Kafka: kafkas:// asks for TLS, and the environment holds the rest."""

import os
from typing import Any

from ...engine import InvalidSettings
from ...engine.settings.area import require_one_of
from ...state.credentials import Certificates, redacted, secret
from ..settings import broker_addresses

MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
DIAGNOSIS_MILLISECONDS = 3_000


def client_options(broker: str) -> dict[str, Any]:
    """The keywords with which any aiokafka client reaches `broker`, `bootstrap_servers` too."""
    return {"bootstrap_servers": broker_addresses(broker), **_security(broker)}


def faust_credentials(broker: str) -> Any:
    """The same security, as Faust's `broker_credentials`."""
    from faust.auth import SASLCredentials, SSLCredentials

    options = _security(broker)
    if "sasl_mechanism" in options:
        return SASLCredentials(
            username=options["sasl_plain_username"],
            password=options["sasl_plain_password"],
            mechanism=options["sasl_mechanism"],
            ssl_context=options["ssl_context"],
        )
    return SSLCredentials(options["ssl_context"]) if options["ssl_context"] else None


async def connection_fault(broker: str) -> str | None:
    """Why the first server refuses us. aiokafka's own error is the same for every cause."""
    from aiokafka.conn import create_conn
    from aiokafka.errors import KafkaError

    address = broker_addresses(broker)[0]
    host, _, port = address.rpartition(":")
    options: dict[str, Any] = _security(broker) | {"request_timeout_ms": DIAGNOSIS_MILLISECONDS}
    try:
        (await create_conn(host.strip("[]"), int(port), **options)).close()
    except (KafkaError, OSError) as error:
        return redacted(f"{address}: {str(error) or type(error).__name__}")
    return None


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
