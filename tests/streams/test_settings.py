import pytest
from click.testing import CliRunner

from gridahead.cli import main
from gridahead.streams.settings import ServiceSettings, check_environment


@pytest.mark.parametrize("command", [["serve"], ["feed", __file__, "--url", "http://127.0.0.1:1"]])
@pytest.mark.parametrize(
    ("key", "variable", "flags", "cause"),
    [
        ("", "GRIDAHEAD_TOKN", [], "'GRIDAHEAD_TOKN'; did you mean GRIDAHEAD_TOKEN?"),
        ("", "GRIDAHEAD_grace", [], "did you mean GRIDAHEAD_GRACE?"),
        ("", "GRIDAHEAD_TIMEZONE", [], "use the flag --timezone"),
        ("prefx", "", [], "'prefx'; did you mean 'prefix'?"),
        ("token", "", [], "only from the variable GRIDAHEAD_TOKEN"),
        ("", "", ["--prefx=s3cret"], "--prefx"),
    ],
)
def test_a_misspelt_setting_is_named_and_its_value_is_not(
    tmp_path, command, key, variable, flags, cause
):
    (config := tmp_path / "areas.toml").write_text(f"[service]\n{key} = 's3cret'" if key else "")
    variables = {variable: "s3cret"} if variable else {}
    result = CliRunner().invoke(main, [*command, "--config", str(config), *flags], env=variables)
    assert result.exit_code != 0
    assert cause in result.output
    assert "s3cret" not in result.output


def test_only_the_unknown_variable_is_blamed(monkeypatch):
    for name in ("DATA", "TEST_BROKER", "MAX_AREAS", "REDIS_PASSWORD_FILE", "ZZZ"):
        monkeypatch.setenv(f"GRIDAHEAD_{name}", "1")
    with pytest.raises(ValueError, match="GRIDAHEAD_ZZZ"):
        check_environment()


def test_a_misspelt_clock_is_refused_in_python_too():
    with pytest.raises(ValueError, match="did you mean 'wall'"):
        ServiceSettings(clock="wal")
