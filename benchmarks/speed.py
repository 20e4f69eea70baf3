"""Prints the tables of docs/methods/performance.md. Name some parts to run only those.

A part is a module whose `run()` prints Markdown. The peers come with the extra `benchmark`.
"""

import sys
from importlib import import_module

PARTS = {
    "update": "One scalar EnSRF update",
    "step": "One whole step of an area",
    "three_years": "Three years of one area",
    "state_size": "The state of an area",
    "start_up": "Start-up",
    "many_areas": "A backtest of many areas",
    "stream": "A worker, through the broker and Redis",
    "total": "A total of 1,000 members",
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PARTS):
        raise SystemExit(f"No such part: {', '.join(unknown)}. The parts are {', '.join(PARTS)}.")
    for name in names or PARTS:
        print(f"## {PARTS[name]}\n", flush=True)
        try:
            import_module(name).run()
        except ModuleNotFoundError as error:
            print(f"Skipped: {error.name} is not installed.")
        print(flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
