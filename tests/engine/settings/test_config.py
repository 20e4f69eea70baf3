import re
import tomllib

import pytest

from gridahead.engine import AreaSettings, Config, InvalidSettings

PERIOD = "[defaults.tariff]\nmarket = 1\nshort = 1\nlong = 1\n[[defaults.tariff.periods]]\n"


def config(text, **flags):
    return Config(tomllib.loads(text), flags)


def test_with_nothing_given_every_area_has_the_built_in_settings():
    assert Config().for_area("any") == AreaSettings()
    assert Config().service == {}


def test_flags_override_defaults_and_an_area_overrides_both():
    found = config(
        '[defaults]\ndays = 2\ngate = "09:00"\ntolerance = 0.05\n[areas.north]\ndays = 4',
        days=3,
        gate="11:00",
    )
    assert found.for_area("south") == AreaSettings(days=3, gate="11:00", tolerance=0.05)
    assert found.for_area("north") == AreaSettings(days=4, gate="11:00", tolerance=0.05)


def test_a_subdivision_is_not_inherited_by_another_country():
    found = config(
        '[defaults]\ncountry = "AU"\nsubdivision = "VIC"\n'
        '[areas.paris]\ncountry = "FR"\n[areas.geelong]\ncountry = "AU"'
    )
    assert found.for_area("paris").subdivision is None
    assert found.for_area("geelong").subdivision == "VIC"


def test_special_days_may_be_toml_dates():
    found = config("[defaults.special_days]\nfair = [2025-05-03, '11-01']\nvote = 2025-06-01")
    assert found.defaults.special_days == {"fair": ("2025-05-03", "11-01"), "vote": "2025-06-01"}


def test_the_service_table_is_passed_on_as_written():
    assert config("[service]\nanything = 1").service == {"anything": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[default]", "unknown table 'default'; did you mean 'defaults'?"),
        ("[defaults]\ntimzone = 'UTC'", "[defaults]: unknown setting 'timzone'"),
        ("[areas.north]\ngaet = '10:00'", "[areas.north]: unknown setting 'gaet'"),
        ("[areas.north]\ndays = 9", "[areas.north]: days must be"),
        ("[areas.north]\ndays = 'two'", "`days`"),
        ("[areas.' north']", "starts or ends with a space"),
        ("[areas]\nnorth = 1", "areas.north must be a table"),
        ("[[areas]]", "areas must be a table"),
        ("[defaults]\ntariff = 'takada'", "unknown tariff 'takada'; did you mean 'takeda'?"),
        ("[defaults.tariff]\nshort = 1\nlong = 1", "missing required field `market`"),
        ("[defaults.tariff]\nmarket = nan\nshort = 1\nlong = 1", "price market must be a number"),
        (PERIOD + "shrot = 2", "unknown field `shrot`"),
        (PERIOD + "days = ['sun']", "a period must set one of"),
        (PERIOD + "short = 2\ndays = ['sunday']", "'sunday'"),
        (PERIOD + "short = 2\nhours = '8-22'", "such as 22:00..08:00"),
        (PERIOD + "short = 2\ndates = '2025-07-01'", "must hold every year"),
        ("[defaults.special_days]\nfair = '02-30'", "special_days 'fair': '02-30' is not a date"),
        ("[defaults.special_days]\nfair = '05-01..2025-05-03'", "a year at both ends"),
        ("[defaults.special_days]\nfair = '2025-05-03..2025-05-01'", "ends before it starts"),
        ("days = 2", "days belongs under [defaults]"),
    ],
)
def test_a_mistake_is_named_before_any_area_is_asked_for(text, message):
    with pytest.raises(InvalidSettings, match=re.escape(message)):
        config(text)
