import pytest

from gridahead.cli.printing import print_notes


@pytest.mark.parametrize(
    ("count", "last"),
    [(10, "Note: 9"), (11, "… and 1 more note, in a.json"), (13, "… and 3 more notes, in a.json")],
)
def test_notes_that_are_cut_off_are_counted(capsys, count, last):
    print_notes([str(number) for number in range(count)], rest_in="a.json")
    printed = capsys.readouterr()
    assert (printed.out, printed.err.splitlines()[-1]) == ("", last)
    assert printed.err.count("Note:") == 10
