import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import Area, Reading
from support.areas import (
    DAY,
    area_with,
    at,
    events_of,
    exactly,
    forecasts,
    in_batches,
    keep_changes,
    run,
    simulate,
)

TIMES, LOAD, _ = simulate(32.5, start=at("2024-03-04T00:00Z"))  # over the change of clocks


def test_the_bids_are_those_issued_and_outlast_a_replay_and_a_restart():
    area, store, load = area_with(timezone="Europe/Paris", days=2), {}, LOAD.copy()
    load[-55:-35] = np.nan
    issued = []
    for event in events_of(TIMES, load):
        issued += forecasts(area.handle(event), "DAM")
        keep_changes(area, store)
    run(area, events_of(TIMES[-55:-35], LOAD[-55:-35]))
    area.finish()
    keep_changes(area, store)
    bids = Area("test", area.settings, store).bids()
    assert 16 <= len(bids) <= 19
    assert bids[-1].start > TIMES[-1]
    assert exactly(bids) == exactly(area.bids()) == exactly(issued[-len(bids) :])
    assert {len(bid.points) for bid in bids} == {23, 24}
    assert {bid.quality for bid in bids} >= {("warming_up",), ("missing_reading",), ()}
    assert sum(".bids/" in name for name in store) <= 20


def test_a_bid_keeps_its_time_and_model_when_the_settings_change():
    area = area_with()
    run(area, events_of(TIMES[:200], LOAD[:200]))
    settings = replace(area.settings, gate="12:00", model="rls")
    changed, _ = Area.refitted("test", settings, area.snapshot(), area.settings)
    assert area.bids()
    assert exactly(changed.bids()) == exactly(area.bids())


def test_forecasts_made_for_practice_are_no_bids():
    area, received = area_with(), int(TIMES[0]) + 9 * DAY
    first = in_batches(TIMES[:200], LOAD[:200])
    assert run(area, [replace(one, received_at=received) for one in first]) == area.bids() == []
    issued = forecasts(area.advance(received + DAY), "DAM")
    assert len(issued) == 1
    assert exactly(area.bids()) == exactly(issued)


@pytest.mark.parametrize(("trades", "traded"), [(None, "net_load"), ("pv", "pv")])
def test_each_target_has_bids_and_one_is_traded(trades, traded):
    area = area_with(trades=trades)
    assert (area.traded, area.bids()) == (None, [])
    run(area, [Reading(t, mw, 5.0) for t, mw in zip(TIMES[:60].tolist(), LOAD, strict=False)])
    assert area.traded == traded
    assert {bid.target for bid in area.bids()} == {"load", "pv", "net_load"}
