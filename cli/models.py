"""`gridahead models`: what there is to choose from."""

import json
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

import click

from .printing import format_option

# For users, where a docstring is for readers of the code. A model left out shows its docstring.
SUMMARIES = {
    "blend": "The default: online experts, weighted by their record.",
    "rls": "Recursive least squares for each time of day.",
    "wlav": "As rls, by least absolute value, to resist bad data.",
    "naive": "The value of a week earlier.",
    "regarima": "A regression on weather, with seasonal ARMA errors.",
    "us-utility": "A US utility's regression on calendar and temperature.",
    "ensrf": "The structural model: trend, shapes and weather, by EnSRF.",
    "enkf": "The structural model, by EnKF with perturbed observations.",
    "eakf": "The structural model, by the ensemble adjustment filter.",
    "enkf-sr": "The structural model, by Evensen's square-root filter.",
    "etkf": "The structural model, by the ensemble transform filter.",
    "particle": "The structural model, by a particle filter.",
    "ensrf-likelihood": "As ensrf, with the observation noise by likelihood.",
    "ensrf-exponential": "As ensrf, with its shapes smoothed exponentially.",
    "ensrf-friedman": "As ensrf, with its shapes under Friedman's smoother.",
    "ensrf-lasso": "As ensrf, with its error corrected by a lasso.",
    "ensrf-mlr": "As ensrf, with its error corrected by a regression.",
    "reforecast": "Improves an operator's forecast. Same as reforecast-hourly.",
    "reforecast-arx": "A re-forecast by an ARX model.",
    "reforecast-armax": "A re-forecast by an ARMAX model.",
    "reforecast-box-jenkins": "A re-forecast by a Box-Jenkins model.",
    "reforecast-general": "A re-forecast by the general polynomial model.",
    "reforecast-narx": "A re-forecast by a nonlinear ARX model.",
    "reforecast-global": "The five re-forecasts, under one set of weights.",
    "reforecast-hourly": "The five re-forecasts, weighted by hour.",
    "reforecast-weekday": "The five re-forecasts, weighted by weekday.",
    "reforecast-recursive": "The five re-forecasts, weighted by their recent errors.",
    "persaud-a": "A weather regression for each hour, by least squares.",
    "persaud-a-lav": "As persaud-a, by the non-iterative LAV.",
    "persaud-b": "Harmonics of the day.",
    "persaud-c": "Harmonics of the day and temperature, by least squares.",
    "persaud-c-lav": "As persaud-c, by the non-iterative LAV.",
    "persaud-c-lp": "As persaud-c, by LAV through linear programming.",
    "persaud-d-kalman": "Harmonics of the week, by the Kalman filter.",
    "persaud-d-wlav": "Harmonics of the week, by the WLAV filter as published.",
    "persaud-d-smoothing": "Harmonics of the week, by exponential smoothing.",
    "persaud-d-robust": "Harmonics of the week, by a WLAV that resists bad data.",
    "spline": "Smooth surfaces over season and hour.",
    "pca-kalman": "A Kalman filter on the inputs' principal components.",
}


@click.command("models")
@format_option("json")
def command(form: str) -> None:
    """List the models, with their papers, their targets and the inputs they need."""
    models = list(_models())
    if form == "json":
        click.echo(json.dumps(models, indent=2))
        return
    indent = max(len(model["name"]) for model in models) + 2
    width = max(shutil.get_terminal_size().columns - indent, 40)
    for model in models:
        *others, last = model["targets"]
        facts = (
            model["paper"][:1].upper() + model["paper"][1:],
            "For " + " and ".join(filter(None, [", ".join(others), last])),
            f"Needs {model['inputs'] or 'only the readings'}.",
        )
        texts = model["summary"], ". ".join(filter(None, facts))
        lines = [line for text in texts for line in textwrap.wrap(text, width)]
        name = click.style(model["name"].ljust(indent), bold=True)
        click.echo(name + f"\n{' ' * indent}".join(lines))
    click.echo("\nChoose one with --model. Each runs without its inputs too, less accurately.")


def _models() -> Iterator[dict[str, Any]]:
    from ..engine.models.catalogue import model_class
    from ..engine.settings.models import CLASSES, MODELS, TAKEDA, WEATHER

    for name, entry in MODELS.items():
        yield {
            "name": name,
            "summary": SUMMARIES.get(name) or (model_class(name).__doc__ or "").partition("\n")[0],
            "paper": entry.paper,
            "targets": [target for target, models in CLASSES.items() if name in models],
            "inputs": entry.inputs,
        }
    yield {
        "name": "pv-ensrf",
        "summary": "PV from monthly totals. Chosen with --pv-meter monthly, not with --model.",
        "paper": f"{TAKEDA}, ch. 6",
        "targets": ["pv"],
        "inputs": f"{WEATHER}, pv_energy, pv_capacity, latitude and longitude",
    }
