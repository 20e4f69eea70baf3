"""Late, backfilled and revised readings are learnt from, and a correction undoes its harm."""

import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import Area, AreaSettings, Notice, Reading, Revision
from gridahead.engine.core.outputs import P95
from gridahead.engine.stepping import replay
from support.areas import (
    DAY,
    HOUR,
    MONDAY,
    area_with,
    as_received,
    dam_error,
    events_of,
    exactly,
    forecasts,
    in_batches,
    keep_changes,
    only,
    run,
    simulate,
    weather_of,
)

TIMES, LOAD, TEMPERATURE = simulate(75)
WEATHER = weather_of(TIMES, TEMPERATURE)


def next_day(area):
    """The quantiles of the next DAM forecast."""
    return forecasts(area.advance(area.next_issue + DAY), "DAM")[0].points[:, : P95 + 1]


def learnt(readings, model="rls", **more):
    area = area_with(model=model, **more)
    run(area, WEATHER + readings)
    return area


@pytest.mark.parametrize("factor", [0.0, 0.7, 0.96, 1000.0])
def test_a_correction_45_days_later_undoes_all_harm_and_any_change_of_level(factor):
    right, wrong = events_of(TIMES, LOAD), slice(30 * 24, 38 * 24)
    area = learnt(
        [
            *right[: wrong.start],
            *events_of(TIMES[wrong], factor * LOAD[wrong]),
            *right[wrong.stop :],
        ]
    )
    assert {notice.kind for notice in run(area, right[wrong])} == {"revised"}
    assert np.array_equal(next_day(area), next_day(learnt(right)))


def test_a_gap_that_is_filled_weeks_later_is_learnt_from():
    right = events_of(TIMES[: 40 * 24], LOAD[: 40 * 24])
    whole, gapped, filled = (
        next_day(learnt(right)),
        *(learnt(right[:240] + right[720:]) for _ in "ab"),
    )
    assert {notice.kind for notice in run(filled, right[240:720])} == {"late"}
    assert np.abs(next_day(filled) - whole).mean() < 0.5 * np.abs(next_day(gapped) - whole).mean()


def test_history_from_before_the_first_reading_is_learnt_from():
    right = events_of(TIMES[: 40 * 24], LOAD[: 40 * 24])
    area = learnt(right[-48:] + right[:-48])
    assert np.array_equal(next_day(area), next_day(learnt(right)))


def test_a_replay_reports_the_new_readings_and_leaves_what_was_issued():
    area = learnt(events_of(TIMES[:480], LOAD[:480]))
    issued = area.recent()["load"].standing
    area.handle(Reading(int(TIMES[477]), 5e6))
    revisions = only(Revision, area.finish())
    assert [(r.time, r.actual, r.fault) for r in revisions] == [
        (TIMES[477], 5e6, "spike"),
        (TIMES[478], LOAD[478], None),
        (TIMES[479], LOAD[479], None),
    ]
    np.testing.assert_equal(area.recent()["load"].standing, issued)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_deliveries_that_ends_in_the_same_readings_ends_in_nearly_the_same_forecasts(
    seed,
):
    rng, right = np.random.default_rng(seed), in_batches(TIMES[: 40 * 24], LOAD[: 40 * 24])
    deliveries = []
    for day in range(30):
        batch, late = right[24 * day : 24 * day + 24], int(rng.integers(1, 6 * DAY))
        match rng.choice(["on time", "late", "corrected", "twice", "scattered"]):
            case "on time":
                deliveries += batch
            case "late":
                deliveries += [replace(r, received_at=r.received_at + late) for r in batch]
            case "corrected":
                factor = float(rng.choice([0.001, 0.5, 0.96, 1.3, 1000]))
                deliveries += [replace(r, load=factor * r.load) for r in batch]
                deliveries += [replace(r, received_at=r.received_at + late) for r in batch]
            case "twice":
                deliveries += 2 * batch
            case "scattered":
                deliveries += [
                    replace(r, received_at=r.received_at + int(rng.integers(late))) for r in batch
                ]
    readings = as_received(deliveries, right[30 * 24 :])
    for _ in range(50):  # any message may be delivered again, at any later time
        again = int(rng.integers(len(readings)))
        readings.insert(int(rng.integers(again, len(readings))) + 1, readings[again])
    expected = next_day(learnt(right, "blend"))
    # Late deliveries change what the young models have practised, though not what they have read.
    differences = np.abs(next_day(learnt(readings, "blend")) / expected - 1).mean(axis=0)
    assert differences[0] < 0.0075
    assert differences.max() < 0.02


def test_a_restart_at_any_point_amid_revisions_changes_nothing():
    times, load = TIMES[: 24 * 24], LOAD[: 24 * 24]
    noisy = 0.96 * load * np.random.default_rng(0).normal(1, 0.02, len(load))
    events = WEATHER[:700] + as_received(in_batches(times, noisy), in_batches(times, load, 3))
    chosen = AreaSettings(model="rls", revision_days=5)
    unbroken, area, store, outputs = Area("a", chosen), Area("a", chosen), {}, []
    for number, event in enumerate(events):
        outputs += area.handle(event)
        keep_changes(area, store)
        if number % 61 == 0:
            area = Area("a", chosen, store)
    assert exactly(outputs) == exactly(run(unbroken, events))
    np.testing.assert_equal(store, unbroken.snapshot())


def test_provisional_readings_are_moved_by_their_usual_revision():
    noisy = 0.96 * LOAD * np.random.default_rng(0).normal(1, 0.02, len(LOAD))
    first, final = in_batches(TIMES[:960], noisy[:960]), in_batches(TIMES[:960], LOAD[:960], 3)
    clean, revised, unrevised = (
        dam_error(run(area_with(model="rls"), WEATHER + each), TIMES[:960], LOAD[:960], 14)
        for each in (in_batches(TIMES[:960], LOAD[:960]), as_received(first, final), first)
    )
    assert revised < 1.5 * clean < 0.5 * unrevised


def test_readings_that_are_no_longer_revised_are_taken_as_they_are():
    right = in_batches(TIMES[:960], LOAD[:960])
    first, final = in_batches(TIMES[:480], 0.9 * LOAD[:480]), in_batches(TIMES[:480], LOAD[:480], 3)
    area = learnt(as_received(first, final, right[480:]))
    assert np.array_equal(next_day(area), next_day(learnt(right)))


def test_one_long_correction_is_no_habit():
    right = in_batches(TIMES[:720], LOAD[:720])
    wrong = [replace(r, load=0.9 * r.load) for r in right[:696]]
    corrected = [replace(r, received_at=right[695].received_at + HOUR) for r in right[:696]]
    area = learnt(wrong + corrected + right[696:])
    assert np.array_equal(next_day(area), next_day(learnt(right)))


def test_without_revision_days_a_revision_only_amends_the_history():
    area = learnt(events_of(TIMES[:720], LOAD[:720]), revision_days=0)
    notices = run(area, [Reading(int(TIMES[700]), 1000.0), Reading(int(TIMES[300]), 1000.0)])
    assert [notice.kind for notice in notices] == ["revised", "too_old"]
    assert 1000.0 in area.recent()["load"].actual
    assert not any(name.startswith("journal.") for name in area.snapshot())


def test_a_revision_is_learnt_after_a_change_of_settings():
    right = events_of(TIMES, LOAD)
    areas = learnt(right), learnt([*right[:1500], Reading(int(TIMES[1500]), 900.0), *right[1501:]])
    changed = AreaSettings(model="rls", days=2, hours=6)
    one, other = (Area.refitted("test", changed, a.snapshot(), a.settings)[0] for a in areas)
    assert only(Notice, other.handle(right[1500]), kind="revised")
    assert next_day(other) == pytest.approx(next_day(one), rel=2e-3)


def test_the_journal_stays_within_its_days_and_its_bytes(monkeypatch):
    def size(area):
        return sum(
            v.nbytes for k, v in area.snapshot().items() if k.startswith(("journal.e", "readings."))
        )

    area, events = area_with(revision_days=10), events_of(TIMES, LOAD, TEMPERATURE)
    sizes = [(run(area, events[at : at + 336]), size(area))[1] for at in range(0, 3000, 336)]
    assert max(sizes[5:]) <= 1.02 * sizes[4]
    monkeypatch.setattr(replay, "MOST_JOURNAL_BYTES", 20_000)
    run(area := area_with(), 3 * WEATHER)
    assert size(area) < 25_000
    assert forecasts(area.handle(Reading(MONDAY, 1.0)))


@pytest.mark.parametrize("is_dated", [False, True])
def test_moving_the_checkpoint_holds_up_no_forecast_and_its_moment_changes_nothing(
    is_dated, monkeypatch
):
    readings = events_of(TIMES[: 24 * 24], LOAD[: 24 * 24])
    if is_dated:
        readings = [replace(one, received_at=one.time + HOUR) for one in readings]
    saved, unsaved = (area_with(model="rls", revision_days=3) for _ in "ab")
    run(unsaved, readings)
    moves, move = [], replay.Replay._move_checkpoint
    monkeypatch.setattr(replay.Replay, "_move_checkpoint", lambda *it: moves.append(move(*it)))
    for reading in readings:
        before = len(moves)
        saved.handle(reading)
        assert len(moves) == before
        saved.take_changes()
    assert len(moves) == 3
    ours, theirs = saved.snapshot(), unsaved.snapshot()
    assert {n: c.tobytes() for n, c in ours.items()} == {n: c.tobytes() for n, c in theirs.items()}
