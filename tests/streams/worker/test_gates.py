"""A real worker on the wall clock, which the test sets: silence, an outage and unruly readings."""

from collections import Counter

import pytest

from gridahead.engine import Reading
from gridahead.engine.core.outputs import iso
from gridahead.streams import ServiceSettings
from support.cluster import AREAS, running_trial, usual
from support.rig import HOUR, end_of, reading, weather

GRACE = round(ServiceSettings().grace)
GATE = 33  # the hour that ends at 10:00 on the second day


def of_one_area(trial, topic):
    return list({m["id"]: m for m in trial.output(topic) if m["area"] == AREAS[0]}.values())


def test_gates_are_kept_while_the_weather_the_meter_or_both_are_silent(tmp_path):
    def pass_until(hour):
        """Let the clock reach the end of the hour's grace. Returns how the stale alerts stand."""
        trial.set_clock(end_of(hour) + GRACE)
        trial.await_output(worker)
        issued = [ham["issued_at"] for ham in of_one_area(trial, "forecasts.ham")]
        assert issued == [iso(end_of(past)) for past in range(hour + 1)]
        alerts = [alert for alert in of_one_area(trial, "alerts") if alert["kind"] == "stale"]
        return {
            a["input"] for a in {a["input"]: a for a in alerts}.values() if a["state"] == "firing"
        }

    def send(hour, *events):
        trial.set_clock(end_of(hour) + 10)
        trial.send((end_of(hour) + 10, event) for event in events)

    with running_trial(tmp_path, "wall") as trial:
        trial.send([(end_of(0), weather(hour)) for hour in range(GATE + 3)])
        trial.send([(end_of(hour) + 10, reading(hour)) for hour in range(GATE)])
        trial.set_clock(end_of(GATE - 1) + 20)
        with trial.worker() as worker:
            assert pass_until(GATE - 1) == set()
            assert pass_until(GATE) == {"meter"}
            assert pass_until(GATE + 24) == {"meter", "weather"}
            dams = of_one_area(trial, "forecasts.dam")
            assert [dam["issued_at"] for dam in dams] == [
                iso(end_of(h)) for h in (9, GATE, GATE + 24)
            ]
            assert "missing_reading" in dams[1]["quality"]
            assert {"missing_reading", "missing_weather"} <= set(dams[2]["quality"])
            send(GATE + 25, reading(GATE + 25))
            assert pass_until(GATE + 25) == {"weather"}
            send(GATE + 26, *map(weather, range(GATE + 26, GATE + 40)), reading(GATE + 26))
            assert pass_until(GATE + 26) == set()


@pytest.mark.slow
def test_catching_up_on_seven_days_of_unruly_readings_gives_what_the_live_run_would(tmp_path):
    def after(hour, event):
        return (end_of(hour) + 400, event)

    first, last, silent = 30, 30 + 7 * 24, (60, 61, 62, 90, 91)
    timed = [
        item for hour in range(first, last) for item in usual(hour)[: 1 if hour in silent else 2]
    ]
    timed += [
        after(40, reading(40)),  # a duplicate
        after(50, Reading(reading(45).time, load=120.0)),  # a revision
        after(70, reading(61)),  # late
        (end_of(91) + 20, reading(91)),  # out of order
        (end_of(91) + 30, reading(90)),
        after(100, reading(100 + 72)),  # its time had not come then, but has by now
        after(110, reading(110 + 24 * 365)),
    ]
    with running_trial(tmp_path, "wall") as trial:
        trial.send_hours(0, first)
        trial.set_clock(end_of(first - 1) + 20)
        with trial.worker() as worker:
            trial.await_output(worker)
            assert worker.terminate() == 0

        # All the week's readings come before any of its weather.
        trial.send(sorted(timed, key=lambda item: (not isinstance(item[1], Reading), item[0])))
        trial.set_clock(end_of(last - 1) + HOUR // 4)
        with trial.worker() as worker:
            assert trial.await_output(worker) == 0
            counts = {"duplicate": len(AREAS), "revised": len(AREAS), "late": 2 * len(AREAS)}
            name = "gridahead_readings_out_of_turn_total"
            worker.until(lambda: {k: worker.metric(name, kind=k) for k in counts} == counts, name)
        assert len(of_one_area(trial, "forecasts.ham")) == last
        letters = trial.output("dead-letters")
        assert Counter(letter["area"] for letter in letters) == dict.fromkeys(AREAS, 2)
        assert all("has not ended yet" in letter["reason"] for letter in letters)
