"""A record opens in a release whose features or experts differ from those it was saved with."""

import numpy as np
import pytest

from gridahead.engine import AreaSettings, Forecast
from gridahead.engine.core.labels import Labels
from gridahead.engine.core.memory import Memory
from gridahead.engine.filters import regression
from gridahead.engine.filters.kalman import pack, unpack
from gridahead.engine.filters.regression import HEADER
from gridahead.engine.models.blend.model import Blend
from gridahead.engine.models.features.table import Feature, Features
from gridahead.engine.models.naive import Naive
from gridahead.state import Record, StoredArea
from support.areas import errors, events_of, keep_changes, only, run, simulate

TRUTH = {"a": 2.0, "b": -1.0, "c": 0.5}


def cells_of(names, saved=None):
    """A memory, and a table of two regressions whose features have these `names`."""
    memory, size = Memory(24, saved), len(names)
    prior = regression.prior_of(np.full(size, 0.25), np.full(size, 1e3), np.zeros(size))
    table = memory.table("cells", regression.new_cells(prior, 2), regression.labels_of(names))
    return memory, table, prior


def taught(names):
    memory, table, prior = cells_of(names)
    rng = np.random.default_rng(0)
    for _ in range(300):
        a, b = rng.normal(size=2)
        x = {"a": a, "b": b, "c": a + 0.3 * rng.normal()}
        y = sum(TRUTH[name] * x[name] for name in TRUTH) + 0.01 * rng.normal()
        regression.teach(table.data[0], prior, np.array([x[name] for name in names]), y, 1.0, False)
    table.touch(0)
    return memory.snapshot(), table.data[0]


def test_a_table_gives_each_feature_its_name_place_and_prior():
    table = Features(Feature("level", 9.0, mean=1.0), Feature("lag", 2.0, (1, 24)), Feature("sun"))
    assert table.names == ("level", "lag:1", "lag:24", "sun")
    assert table.places._asdict() == {"level": 0, "lag": 1, "sun": 3, "end": 4}
    assert (table.means.tolist(), table.variances.tolist()) == ([1, 0, 0, 0], [9, 2, 2, 1])
    with pytest.raises(ValueError, match="one name"):
        table + Features(Feature("lag", each=(24,)))


def test_features_keep_what_they_learnt_in_a_new_order_and_a_new_one_has_its_prior():
    saved, before = taught(("a", "b", "c"))
    after = cells_of(("c", "new", "a", "b"), saved)[1].data[0]
    a, b, c = before[HEADER : HEADER + 3]
    assert after[: HEADER + 4].tolist() == [*before[:HEADER], c, 0.25, a, b]
    covariance, kept = unpack(after[HEADER + 4 :]), [2, 3, 0]
    assert np.array_equal(covariance[np.ix_(kept, kept)], unpack(before[HEADER + 3 :]))
    assert covariance[1].tolist() == [0, 1e3, 0, 0]


def test_the_others_take_over_from_a_dropped_feature():
    """It leaves the least-squares fit that never had the feature."""
    rng = np.random.default_rng(0)
    design = rng.normal(size=(200, 3)) @ [[1, 0, 1], [0, 1, 0], [0, 0, 0.3]]
    y, covariance = design @ list(TRUTH.values()), np.linalg.inv(design.T @ design)
    cell = np.concatenate([np.zeros(HEADER), covariance @ design.T @ y, pack(covariance)])
    saved = taught(("a", "b", "c"))[0] | {"cells/0": cell.astype(np.float32)}
    after = cells_of(("b", "a"), saved)[1].data[0]
    assert after[HEADER : HEADER + 2] == pytest.approx(
        np.linalg.lstsq(design[:, [1, 0]], y)[0], 1e-5
    )


def test_what_was_carried_over_is_saved_with_its_new_labels():
    def opened(names, saved):
        memory = Memory(24, saved)
        return memory, memory.window("notes", len(names), labels=Labels(names))

    store = {}
    memory, window = opened(("x", "y"), None)
    window.data[13] = 1, 2
    window.touch(13)
    keep_changes(memory, store)
    keep_changes(opened(("y", "z", "x"), store)[0], store)
    np.testing.assert_equal(store["notes/1"][1], [2, np.nan, 1])
    np.testing.assert_equal(opened(("y", "z", "x"), store)[1].data[13], [2, np.nan, 1])


@pytest.mark.parametrize("change", ["reorder", "drop", "add"])
def test_a_blend_with_other_experts_goes_on_from_an_old_record(change, monkeypatch):
    events, settings = events_of(*simulate(50)), AreaSettings()
    old = StoredArea("a", settings)
    run(old.area, events[:-240])
    record = Record(1, old.prepare().chunks)
    weights = old.area.explain().weights
    expected = run(old.area, events[-240:])

    kinds = dict(reversed(Blend.kinds.items()))
    if change == "drop":
        del kinds["slow"]
    elif change == "add":
        kinds["naive"] = (Naive, 0.01, 0.01)
    monkeypatch.setattr(Blend, "kinds", kinds)
    new = StoredArea("a", settings, record)
    if change == "reorder":
        assert new.area.explain().weights["DAM"] == pytest.approx(weights["DAM"])
    chunks = {
        name: chunk for name, chunk in (record.chunks | new.prepare().chunks).items() if chunk
    }
    outputs = run(StoredArea("a", settings, Record(2, chunks)).area, events[-240:])
    assert not {"warming_up", "fallback"} & {m for f in only(Forecast, outputs) for m in f.quality}
    for horizon in (0, 2):
        before, after = (np.abs(errors(each, horizon, 9)).mean() for each in (expected, outputs))
        assert after < (1.001 if change == "reorder" else 1.15) * before
