from click.testing import CliRunner

from gridahead.cli import main


def test_a_file_that_is_no_bookmark_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "areas.toml"
    path.write_text("[defaults]\n")
    arguments = ["simulate", "--broker", "not-a-url", "--bookmark", str(path)]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 1
    assert "is not a bookmark" in result.output
    assert path.read_text() == "[defaults]\n"
