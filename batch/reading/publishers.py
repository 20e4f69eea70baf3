"""The conventions of publishers whose tables do not state them."""

import re
from typing import NamedTuple

from .cells.sheet import STANDARD_TIME, UNSTATED, Column, Sheet
from .cells.vocabulary import plain
from .columns.units import as_unit


class Field(NamedTuple):
    """What a publisher means by a column."""

    role: str | None  # empty for none; None to go by its name
    unit: str = ""
    precedes: bool = False  # a value is of the step before its time
    unit_if_whole: str = ""  # of an edition that has only whole numbers
    part: str = ""  # a pattern whose group is the number, in a cell that has more
    within_load: bool = False  # PV that the file's load is already net of


class Publisher(NamedTuple):
    """Patterns match the whole of a name in plain words."""

    name: str
    signs: tuple[str, ...]  # each matches a column's name or a cell above the header
    clock: str = ""
    time_marks: str = ""
    fields: dict[str, Field] = {}  # noqa: RUF012
    missing: tuple[float, ...] = ()


NONE = Field("")
CELSIUS, PERCENT = Field("temperature", "°C"), Field("humidity", "%")
WIND, OKTAS = Field("wind_speed", "m/s"), Field("cloud_cover", "oktas")
SUN, SUN_SUMMED = Field("irradiance", "W/m²"), Field("irradiance", "J/cm²", precedes=True)
POWER = {"t2m": CELSIUS, "rh2m": PERCENT, "ws10m": WIND, "allsky sfc sw dwn": SUN, ".*": NONE}
LOAD = Field("load")

PUBLISHERS = (
    Publisher(
        "Open-Meteo",
        ("utc offset seconds", "time"),
        fields={
            "(?!.*instant).*(radiation|irradiance).*": Field(None, precedes=True),
            "wind ?speed 100m( km h| m s| mp ?h| kn)?": Field("wind_speed_100m"),
            "wind ?speed (?!10m).*": NONE,
        },
    ),
    Publisher(
        "DWD",
        ("stations id", "mess datum"),
        "UTC",
        fields={
            "tt( tu| 10| std)?": CELSIUS,
            "rf (tu|10|std)": PERCENT,
            "f|ff|ff 10": WIND,
            "v n": OKTAS,
            "gs 10|fg lberg": SUN_SUMMED,
            ".*": NONE,
        },
        missing=(-999,),
    ),
    Publisher(
        "PVGIS",
        ("time( utc)?", "t2m", "ws10m", "h sun|g h"),
        "UTC",
        "within",
        # G(i) falls on the tilted panel.
        {
            "t2m": CELSIUS,
            "rh": PERCENT,
            "ws10m": WIND,
            "g h": SUN,
            "p": Field("pv", "W"),
            ".*": NONE,
        },
    ),
    Publisher(
        "NOAA's Local Climatological Data",
        ("hourly dry bulb temperature",),
        STANDARD_TIME,
        fields={
            "hourly dry bulb temperature": Field("temperature", "°C", unit_if_whole="°F"),
            "hourly relative humidity": PERCENT,
            "hourly wind speed": Field("wind_speed", "m/s", unit_if_whole="mph"),
            "(hourly|daily|monthly|short|normals|backup).*": NONE,
        },
    ),
    Publisher(
        "KNMI",
        ("stn", "yyyymmdd", "hh?"),
        "UTC",
        fields={
            "t": Field("temperature", "0.1 °C"),
            "u": PERCENT,
            "ff": Field("wind_speed", "0.1 m/s"),
            "n": OKTAS,
            "q": SUN_SUMMED,
            ".*": NONE,
        },
    ),
    Publisher(
        "Météo-France",
        ("num poste", "aaaammjjhh"),
        "UTC",
        fields={"t": CELSIUS, "u": PERCENT, "ff": WIND, "n": OKTAS, "glo": SUN_SUMMED, ".*": NONE},
    ),
    Publisher(
        "NOAA's Integrated Surface Database",
        ("station", "report type", "wnd", "tmp"),
        "UTC",
        fields={
            "tmp": Field("temperature", "0.1 °C", part=r"([-+]\d{4}),\w"),
            "wnd": Field("wind_speed", "0.1 m/s", part=r"\d{3},\w,\w,(\d{4}),\w"),
            "(?!station$).*": NONE,
        },
        missing=(9999,),
    ),
    # The clock of each of these is whichever was asked for.
    Publisher(
        "NASA POWER", ("nasa power.*", "hr", "dates .* in utc"), "UTC", "", POWER, missing=(-999,)
    ),
    Publisher("NASA POWER", ("nasa power.*", "hr"), UNSTATED, "", POWER, missing=(-999,)),
    Publisher(
        "the Iowa Environmental Mesonet",
        ("station", "valid", "tmp[fc]"),
        UNSTATED,
        fields={
            "tmpf": Field("temperature", "°F"),
            "tmpc": CELSIUS,
            "sknt": Field("wind_speed", "knots"),
        },
    ),
    Publisher(
        "Meteostat",
        ("temp", "dwpt", "rhum", "wspd"),
        UNSTATED,
        fields={"wspd": Field("wind_speed", "km/h")},
    ),
    Publisher("Solcast", ("period end", "period", "air temp"), fields={"wind speed ?10m": WIND}),
    Publisher("AEMO", ("region ?(id)?", "settlementdate|interval datetime"), "+10:00", "end"),
    Publisher(
        "IESO", ("hour", "ontario demand"), "-05:00", "end", {"ontario demand": Field("load", "MW")}
    ),
    Publisher(
        "NESO",
        ("settlement period", "nd", "embedded solar generation"),
        "Europe/London",
        fields={
            "nd": Field("load", "MW"),
            "embedded solar generation": Field("pv", "MW", within_load=True),
            "embedded solar capacity": Field("pv_capacity", "MW", within_load=True),
            "embedded.*": NONE,
        },
    ),
    Publisher("Enedis", ("identifiant prm", "horodate", "valeur"), time_marks="end"),
    Publisher("e-distribución", ("cups", "hora", "ae kwh"), fields={"ae kwh": LOAD}),
    Publisher("Tesla", ("home kwh?", ".*powerwall kwh?"), fields={"home kwh?": LOAD}),
    Publisher(
        "Home Assistant",
        ("entity id", "state", "last changed"),
        fields={"state": Field(None, UNSTATED)},
    ),
)


def apply(sheet: Sheet, net_meter: bool) -> None:
    """Give the sheet and its columns what their publisher means, if it is recognised."""
    above = (cell for row in sheet.titles for cell in row)
    names = {plain(text) for text in (*(column.name for column in sheet.columns), *above)}

    def is_shown(sign: str) -> bool:
        return any(re.fullmatch(sign, name) for name in names)

    publisher = next((each for each in PUBLISHERS if all(map(is_shown, each.signs))), None)
    if not publisher:
        return
    sheet.assume(f"it keeps the conventions of {publisher.name}, whose layout it has")
    sheet.clock, sheet.time_marks = publisher.clock, publisher.time_marks
    sheet.missing = publisher.missing
    for column in sheet.columns:
        name = plain(column.name)
        field = next((f for key, f in publisher.fields.items() if re.fullmatch(key, name)), None)
        if field:
            column.role = "" if field.within_load and not net_meter else field.role
            column.unit = column.unit or _unit(sheet, field, column)
            if field.part:
                found = ((re.fullmatch(field.part, text), text) for text in column.texts)
                column.texts = [parts[1] if parts else text for parts, text in found]
            column.precedes = field.precedes
        if field and field.role == "pv" and not column.role:
            sheet.assume(f"the load is already net of {column.name!r} (--meter net reads both)")
    _state_offsets(sheet)


def _unit(sheet: Sheet, field: Field, column: Column) -> str:
    """A legend above the header outranks the publisher's usual unit."""
    legend = re.compile(rf"{re.escape(column.name)} .*\(([^()]+)\)")
    for row in sheet.titles if field.role else ():
        if (found := legend.fullmatch(" ".join(row).strip())) and as_unit(found[1]):
            return found[1]
    is_whole = field.unit_if_whole and not any("." in text for text in column.texts)
    return field.unit_if_whole if is_whole else field.unit


def _state_offsets(sheet: Sheet) -> None:
    """A table of places above the header may give each its one offset for the whole file."""
    header = next((row for row in sheet.titles if "utc_offset_seconds" in row), None)
    if not header:
        return
    offsets = {}
    for row in sheet.titles[sheet.titles.index(header) + 1 :]:
        place = dict(zip(header, row, strict=False))
        if not re.fullmatch(r"-?\d{1,5}", seconds := place.get("utc_offset_seconds", "")):
            break
        hours, minutes = divmod(abs(int(seconds)) // 60, 60)
        offsets[place.get("location_id")] = f"{'+-'[int(seconds) < 0]}{hours:02}:{minutes:02}"
    places = next((column for column in sheet.columns if column.name == "location_id"), None)
    if len({*offsets.values()}) == 1:
        sheet.clock = offsets.popitem()[1]
    elif places and {*places.texts} <= {*offsets}:
        texts = [offsets[text] for text in places.texts]
        sheet.columns.append(Column("utc_offset", texts, places.codes))
    else:
        sheet.clock = UNSTATED
