import pytest

from gridahead.engine import InvalidEvent, check_area_name


@pytest.mark.parametrize("name", ["NA", "007", "東京", "a b/c", "<b>&</b>", "=1+1", "x" * 128])
def test_any_line_of_text_is_a_name(name):
    assert check_area_name(name) is None


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("", "empty"),
        ("x" * 129, "over 128"),
        *((f"a{odd}b", "control") for odd in "\0\n\t\x1b\x7f\x85\u2028\ud800"),
        *((name, "space") for name in (" a", "a ", "a\u00a0", " ")),
    ],
    ids=ascii,
)
def test_a_bad_name_is_refused_with_its_cause(name, cause):
    with pytest.raises(InvalidEvent, match=cause):
        check_area_name(name)
