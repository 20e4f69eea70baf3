import asyncio

import pytest

from gridahead.engine import Area, Config
from gridahead.engine.settings.models import MODELS
from gridahead.streams import Service, ServiceSettings
from support.areas import DAY, events_of, exactly, forecasts, run, simulate


@pytest.mark.slow
def test_every_model_gives_in_the_stream_what_it_gives_alone():
    """With room for one area, each is saved and opened again between its batches."""
    config = Config({"areas": {model: {"model": model} for model in MODELS}})
    events, outputs = events_of(*simulate(5), ahead=5 * DAY), []

    async def stream():
        settings = ServiceSettings(database=":memory:", clock="event", cached_areas=1)
        async with Service(config, settings) as service:
            service.subscribe(lambda published: outputs.extend(published.outputs))
            for part in (events[:120], events[120:180], events[180:]):
                for model in MODELS:
                    await service.submit_events(model, part)

    asyncio.run(stream())
    for model in MODELS:
        alone = forecasts(run(Area(model, config.for_area(model)), events))
        assert exactly(f for f in forecasts(outputs) if f.area == model) == exactly(alone), model
