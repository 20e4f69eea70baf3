"""A Faust agent that does nothing but pass each reading on, for stream.py to measure against.

python benchmarks/idle_agent.py BROKER PREFIX
"""

import sys
from tempfile import TemporaryDirectory
from typing import Any

import faust
import uvloop


async def echo(broker: str, prefix: str, datadir: str) -> None:
    app = faust.App(
        prefix,
        broker=broker,
        broker_session_timeout=6,
        broker_heartbeat_interval=1,
        broker_rebalance_timeout=10,
        broker_request_timeout=15,
        broker_max_poll_records=2_000,
        consumer_auto_offset_reset="earliest",
        stream_recovery_delay=0.0,
        key_serializer="raw",
        value_serializer="raw",
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        datadir=datadir,
    )
    output = app.topic(f"{prefix}.forecasts.ham")

    @app.agent(app.topic(f"{prefix}.meter", f"{prefix}.weather"), name="echo")
    async def _(stream: Any) -> None:
        async for event in stream.events():
            if event.message.topic.endswith("meter"):
                await output.send(key=event.key, value=event.value)

    await app.start()
    await app.wait_until_stopped()


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        uvloop.run(echo(*sys.argv[1:], datadir=folder))
