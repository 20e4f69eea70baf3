"""The options that commands share: a configuration file, the area settings and a few more."""

import codecs
import functools
import tomllib
from collections.abc import Callable, Collection
from datetime import date, datetime
from pathlib import Path
from typing import Any

import click

LARGEST_CONFIG = 64 * 2**20  # bytes: room for 100,000 areas

Command = Callable[..., Any]

EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def _weights(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> Any:
    weights = {}
    for pair in pairs:
        name, _, weight = pair.rpartition("=")
        try:
            weights[name] = float(weight)
        except ValueError:
            name = ""
        if not name:
            raise click.BadParameter(f"{pair!r} is not NAME=WEIGHT, such as airport=0.6")
    return weights or ()


def _tariff(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    if text is None or "=" not in text:
        return text
    table: dict[str, Any] = {}
    for pair in text.split(","):
        name, _, value = (part.strip() for part in pair.partition("="))
        try:
            table[name] = value if name == "beyond" else float(value)
        except ValueError:
            raise click.BadParameter(f"{pair!r} is not NAME=PRICE, such as short=80") from None
    return table


def _sub_areas(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> Any:
    stations: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, names = pair.partition("=")
        stations.setdefault(name, []).extend(filter(None, names.split(",")))
    return stations or ()


def _special_days(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> Any:
    days: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, dates = pair.rpartition("=")
        if not name:
            raise click.BadParameter(f"{pair!r} is not NAME=DATES, such as obon=08-13..08-16")
        days.setdefault(name, []).extend(dates.split(","))
    return days or ()


# One entry for each field of AreaSettings, written out so that `--help` need not import the engine.
FLAGS: dict[str, dict[str, Any]] = {
    "timezone": {"metavar": "NAME", "help": "Such as Europe/Paris.  [default: UTC]"},
    "country": {"metavar": "CODE", "help": "ISO 3166 code, for public holidays."},
    "subdivision": {"metavar": "CODE", "help": "State or province, for public holidays."},
    "latitude": {"type": float, "metavar": "DEGREES", "help": "North is positive."},
    "longitude": {"type": float, "metavar": "DEGREES", "help": "East is positive."},
    "gate": {"metavar": "HH:MM", "help": "Local time of the day-ahead forecast.  [default: 10:00]"},
    "days": {"type": int, "help": "Local days forecast at the gate, up to 7.  [default: 1]"},
    "hours": {"type": int, "help": "How far HAM reaches, from 2 to 36.  [default: 2]"},
    "model": {"metavar": "NAME", "help": "The forecasting method.  [default: blend]"},
    "interval": {"type": int, "metavar": "MINUTES", "help": "15, 30 or 60.  [default: 60]"},
    "meter_delay": {
        "type": int,
        "metavar": "MINUTES",
        "help": "How long after its interval a reading is overdue.  [default: 0]",
    },
    "revision_days": {
        "type": int,
        "metavar": "DAYS",
        "help": "How far back a late or revised reading is learnt from.  [default: 45]",
    },
    "meter": {"metavar": "gross|net", "help": "Whether load is net of PV.  [default: gross]"},
    "pv_meter": {
        "metavar": "interval|monthly",
        "help": "With monthly, PV is learnt from pv_energy totals.  [default: interval]",
    },
    "trades": {
        "metavar": "TARGET",
        "help": "Whose position is given: load, pv, wind_power or net_load.",
    },
    "tolerance": {
        "type": float,
        "metavar": "SHARE",
        "help": "A larger miss of the position is a breach.  [default: 0.03]",
    },
    "tolerance_floor": {
        "type": float,
        "metavar": "MW",
        "help": "A smaller miss is never a breach.  [default: 0.0]",
    },
    "tariff": {
        "callback": _tariff,
        "metavar": "NAME|PRICES",
        "help": "Imbalance prices per MWh: takeda, or such as market=50,short=80,long=30.",
    },
    "stations": {
        "multiple": True,
        "callback": _weights,
        "metavar": "NAME=WEIGHT",
        "help": "A weather station's weight. Repeat for each.",
    },
    "sub_areas": {
        "multiple": True,
        "callback": _sub_areas,
        "metavar": "NAME=STATIONS",
        "help": "A part of an area with monthly PV, such as coast=pier,airport. Repeat for each.",
    },
    "series": {
        "multiple": True,
        "metavar": "NAME",
        "help": "A numeric input of your own. Repeat for each.",
    },
    "special_days": {
        "multiple": True,
        "callback": _special_days,
        "metavar": "NAME=DATES",
        "help": "Days of your own, such as obon=08-13..08-16 or fair=2025-05-03,2026-05-02. "
        "Repeat for each.",
    },
    "sources": {
        "multiple": True,
        "metavar": "SOURCE",
        "help": "A service to fetch from, such as open-meteo. Repeat for each.",
    },
}


def area_options(command: Command, without: Collection[str] = ()) -> Command:
    """Add `--config` and the area flags to `command`, which gets them as one `config: Config`."""
    offered = {name: details for name, details in FLAGS.items() if name not in without}

    @functools.wraps(command)
    def configured(*args: Any, config: dict[str, Any], **options: Any) -> Any:
        values = {name: options.pop(name) for name in offered}
        flags = {name: value for name, value in values.items() if value not in (None, ())}
        return command(*args, config=_config(config, flags), **options)

    for name, details in reversed(offered.items()):
        click.option(f"--{name.replace('_', '-')}", **details)(configured)
    return click.option(
        "--config",
        type=EXISTING_FILE,
        callback=lambda ctx, param, path: read_config(path) if path else {},
        help="A TOML file. Flags override its [defaults], and its [areas.NAME] override both.",
    )(configured)


def _config(document: dict[str, Any], flags: dict[str, Any]) -> Any:
    from ..engine import Config

    config = Config(document, flags)
    if not any(settings.sources for settings in (config.defaults, *config.areas.values())):
        return config
    from ..sources.catalogue import configured  # it is slow to import

    return configured(document, flags)


def area_options_without(*names: str) -> Callable[[Command], Command]:
    """As `area_options`, for a command that has flags of its own with these `names`."""
    return functools.partial(area_options, without=names)


def day_option(flag: str, help: str, words: Collection[str] = ()) -> Callable[[Command], Command]:
    """A flag that takes a day, which the command gets as a `date`, or else one of `words`."""
    forms = "|".join(["YYYY-MM-DD", *words])

    def checked(ctx: click.Context, param: click.Parameter, text: str | None) -> date | str | None:
        if text is None:
            return None
        if text.lower() in words:
            return text.lower()
        try:
            day = datetime.strptime(text, "%Y-%m-%d").date()
        except ValueError:
            raise click.BadParameter(f"{text!r} does not match {forms}") from None
        if not 1970 <= day.year < 2200:
            raise click.BadParameter("must lie in the years 1970 to 2199")
        return day

    return click.option(flag, callback=checked, metavar=forms, help=help)


score_from_option = day_option(
    "--score-from", "The first local day to score.  [default: after each area's warm-up]"
)
out_option = click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for report.html, forecasts.csv, alerts.csv and scores.json.",
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many replays to run at once.  [default: one for each core]",
)


def read_config(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_CONFIG + 1)
        if len(content) > LARGEST_CONFIG:
            raise click.ClickException(f"{path} is over {LARGEST_CONFIG >> 20} MB")
        return tomllib.loads(_decoded(content))
    except OSError as error:
        raise click.ClickException(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise click.ClickException(
            f"{path} is not valid TOML: line {line} is not {error.encoding.upper()}; "
            "save the file as UTF-8"
        ) from None
    except (ValueError, RecursionError) as error:
        raise click.ClickException(f"{path} is not valid TOML: {error}") from None


def _decoded(content: bytes) -> str:
    """TOML is UTF-8, but Notepad and PowerShell also write UTF-16, with a byte-order mark."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if 0 in content[:2]:  # UTF-16 without its mark
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    return content.decode("utf-8-sig")
