import json

from click.testing import CliRunner

from gridahead.cli import main
from gridahead.cli.models import SUMMARIES
from gridahead.engine.settings.models import MODELS


def test_every_model_is_listed_and_described():
    listed = json.loads(CliRunner().invoke(main, ["models", "--format=json"]).stdout)
    assert [model["name"] for model in listed] == [*MODELS, "pv-ensrf"]
    assert all(model["summary"] for model in listed)
    assert SUMMARIES.keys() <= MODELS.keys()
    text = " ".join(CliRunner().invoke(main, ["models"]).stdout.split())
    assert (
        "naive The value of a week earlier. Takeda 2016, §5.2.1. For load, pv and wind_power."
        in text
    )
