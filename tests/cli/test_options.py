import re
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from gridahead.cli.options import FLAGS, area_options
from gridahead.engine import AreaSettings, Tariff


@click.command()
@area_options
def probe(config):
    return config


def parse(*arguments):
    return probe.main([str(argument) for argument in arguments], standalone_mode=False)


def test_every_setting_has_a_flag_whose_help_gives_the_true_default():
    # A flag is for every area, and no area can be a member of itself.
    assert {*FLAGS, "members"} == set(AreaSettings.__struct_fields__)
    for name, flag in FLAGS.items():
        stated, default = re.search(r"default: (.*)]", flag["help"]), getattr(AreaSettings(), name)
        assert (stated and stated[1]) == (None if default in (None, (), {}) else str(default))


def test_flags_become_settings():
    config = parse(
        *("--latitude=0", "--longitude=-3.5", "--meter-delay=30", "--series=a", "--series=b"),
        *("--stations=hill=2", "--stations=x=y=0.5"),
    )
    assert config.defaults == AreaSettings(
        latitude=0,
        longitude=-3.5,
        meter_delay=30,
        series=("a", "b"),
        stations={"hill": 2, "x=y": 0.5},
    )


def test_a_tariff_and_special_days_can_be_given_as_flags():
    found = parse(
        "--tariff=market=50, short=80,long=30,beyond=whole",
        *("--special-days=fair=05-03,2026-05-09..2026-05-10", "--special-days=fair=11-01"),
    ).defaults
    assert found.prices == Tariff(market=50, short=80, long=30, beyond="whole")
    assert found.special_days == {"fair": ("05-03", "2026-05-09..2026-05-10", "11-01")}
    assert parse("--tariff=takeda").defaults.prices.short == 15_440
    assert "is not NAME=PRICE" in CliRunner().invoke(probe, ["--tariff=short=much"]).stderr
    assert "is not NAME=DATES" in CliRunner().invoke(probe, ["--special-days=08-13"]).stderr


def test_only_the_flags_given_override_the_file(tmp_path):
    path = tmp_path / "areas.toml"
    path.write_text("[defaults]\ndays = 3\nmeter_delay = 60\nstations = {hill = 1}", "utf-8-sig")
    found = parse("--config", path, "--meter-delay=0").defaults
    assert found == AreaSettings(days=3, stations={"hill": 1})


def test_broken_toml_is_refused_by_name(tmp_path):
    (tmp_path / "areas.toml").write_text("[defaults]\ndays = ")
    with pytest.raises(click.ClickException, match=r"areas\.toml is not valid TOML"):
        parse("--config", tmp_path / "areas.toml")


@pytest.mark.parametrize("pair", ["hill", "hill=much", "2"])
def test_a_station_needs_a_name_and_a_weight(pair):
    assert "is not NAME=WEIGHT" in CliRunner().invoke(probe, ["--stations", pair]).stderr


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["backtest", "--help"]])
def test_help_and_version_import_nothing_heavy(arguments):
    script = "from gridahead.cli import main; main(prog_name='gridahead')"
    command = [sys.executable, "-X", "importtime", "-c", script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "gridahead" in done.stdout
    assert "click" in done.stderr
    assert not re.search(r"numpy|gridahead\.engine", done.stderr)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_config_is_read_however_windows_saved_it(tmp_path, encoding):
    (path := tmp_path / "areas.toml").write_text('[areas."Zürich"]\r\nhours = 6\r\n', encoding)
    assert parse("--config", path).areas["Zürich"].hours == 6


def test_a_config_in_a_code_page_is_refused_with_its_line(tmp_path):
    (path := tmp_path / "areas.toml").write_text('[defaults]\n[areas."Zürich"]\n', "cp1252")
    with pytest.raises(click.ClickException, match="line 2 is not UTF-8; save the file as UTF-8"):
        parse("--config", path)


@pytest.mark.parametrize(
    ("given", "kept"), [(("au", "nsw"), ("AU", "NSW")), (("de", "bayern"), ("DE", "Bayern"))]
)
def test_a_country_and_its_subdivision_may_be_in_any_case(given, kept):
    settings = parse(f"--country={given[0]}", f"--subdivision={given[1]}").defaults
    assert (settings.country, settings.subdivision) == kept


def test_the_same_country_in_another_case_keeps_the_subdivision(tmp_path):
    (path := tmp_path / "areas.toml").write_text('[defaults]\ncountry = "de"\nsubdivision = "by"')
    assert parse("--config", path, "--country=DE").defaults.subdivision == "BY"
    assert parse("--config", path, "--country=fr").defaults.subdivision is None
