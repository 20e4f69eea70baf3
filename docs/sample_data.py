"""Writes the simulated files that the tutorial and the guides use, into the current folder."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from gridahead.streams.demo.simulation import HOUR, PLACES, Simulation

PARIS = ZoneInfo("Europe/Paris")
START, TODAY = datetime(2025, 1, 6, tzinfo=PARIS), datetime(2025, 3, 11, tzinfo=PARIS)
LYON = next(place for place in PLACES if place.name == "sim-lyon")


def hours(start: datetime, end: datetime) -> range:
    return range(int(start.timestamp()), int(end.timestamp()), HOUR)


def local(time: int) -> str:
    return datetime.fromtimestamp(time, PARIS).isoformat(timespec="minutes")


def next_morning(time: int) -> str:
    day = datetime.fromtimestamp(time, PARIS) + timedelta(days=1)
    return day.replace(hour=8).isoformat(timespec="minutes")


def write(name: str, header: str, rows: list[str]) -> None:
    Path(name).write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    print(f"{name}: {len(rows)} simulated rows")


def main() -> None:
    areas = {"north": Simulation(LYON), "south": Simulation(replace(LYON, load=190, heating=0.01))}
    north, past = areas["north"], hours(START, TODAY)

    def load(area: str, time: int) -> str:
        return f"{local(time)},{area},{areas[area].reading(time).load}"

    write("meter.csv", "time,area,load", [load("north", time) for time in past])
    write("south.csv", "time,area,load", [load("south", time) for time in past])
    morning = hours(TODAY, TODAY + timedelta(hours=9))
    write("morning.csv", "time,area,load", [load("north", time) for time in morning])
    ahead = hours(START, TODAY + timedelta(days=2))
    weather = [f"{local(time)},{north.weather(time).temperature}" for time in ahead]
    write("weather.csv", "time,temperature", weather)

    batches = [f"{load('north', time)},{next_morning(time)}" for time in past]
    write("batches.csv", "time,area,load,received_at", batches)
    roofs = Simulation(replace(LYON, pv=120))
    pv = {time: roofs.reading(time).pv for time in past}
    solar = [f"{local(t)},north,{pv.get(t, '')},{roofs.weather(t).irradiance}" for t in ahead]
    write("solar.csv", "time,area,pv,irradiance", solar)


if __name__ == "__main__":
    main()
