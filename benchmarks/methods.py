"""Prints the measured columns of docs/methods/papers.md. Name models' starts for only those."""

import sys
from statistics import mean

from accuracy import Case, scores_of

from gridahead.engine.settings.models import KAUR, MATSUMOTO, MODELS, PERSAUD, RIBEIRO, TAKEDA

MIDNIGHT = ("gate", "24:00")
# Each paper's methods run on the grid and protocol nearest to its own.
CASES = {
    TAKEDA: Case("Tokyo", settings=(MIDNIGHT, ("days", 7))),
    KAUR: Case("New York", without=("temperature", "humidity", "wind_speed"), settings=(MIDNIGHT,)),
    PERSAUD: Case("Victoria"),
    RIBEIRO: Case("Victoria"),
    MATSUMOTO: Case("Tokyo"),
}


def line(model: str, case: Case) -> str:
    scores = scores_of(case._replace(settings=(*case.settings, ("model", model))))
    errors = {name: figures["mape"] for name, figures in scores["horizons"].items()}
    days = mean(error for name, error in errors.items() if not name.startswith("HAM"))
    return f"| `{model}` | {errors['HAM1']:.2f} | {days:.2f} |"


if __name__ == "__main__":
    for paper, chosen in CASES.items():
        print(f"\n{paper}, on {chosen.grid}\n\n| Name | HAM1 | Days ahead |\n|---|---|---|")
        for name, entry in MODELS.items():
            if paper in entry.paper and name.startswith(tuple(sys.argv[1:] or [""])):
                print(line(name, chosen), flush=True)
