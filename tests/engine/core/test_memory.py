import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gridahead.engine.core.memory import PAGE, Memory
from support.areas import keep_changes

ACTIONS = ["write", "clear", "slide", "put", "pop", "table", "save"]


def parts_of(memory):
    scoped = memory.scope("part")
    return (
        scoped.window("window", 2),
        scoped.array_map("array_map"),
        scoped.table("table", np.zeros((4, 3))),
    )


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(ACTIONS), st.integers(0, 4 * PAGE - 1)), max_size=40))
def test_the_changes_add_up_to_the_whole(actions):
    memory, store = Memory(4 * PAGE), {}
    window, array_map, table = parts_of(memory)
    for action, number in actions:
        if action in ("write", "clear"):
            window.data[number] = number if action == "write" else np.nan
            window.touch(number)
        elif action == "slide":
            memory.slide(number % 7 * PAGE)
        elif action == "put":
            array_map.put(number % 3, np.arange(number))
        elif action == "pop" and number % 3 in array_map.items:
            array_map.pop(number % 3)
        elif action == "table":
            table.data[number % 4] = number
            table.touch(number % 4)
        elif action == "save":
            keep_changes(memory, store)
    keep_changes(memory, store)

    assert store.keys() == memory.snapshot().keys()
    reopened = Memory(4 * PAGE, store)
    same_window, same_map, same_table = parts_of(reopened)
    assert reopened.unclaimed == []
    np.testing.assert_equal(same_window.data, window.data)
    np.testing.assert_equal(same_map.items, array_map.items)
    np.testing.assert_equal(same_table.data, table.data)
