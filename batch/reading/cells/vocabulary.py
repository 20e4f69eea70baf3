"""The words in which columns are named. Patterns match text that has been through `plain`."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """Lower-case words without accents, one space apart."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKD", name[:300]))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


_NATIVE: set[str] = set()


def _words(text: str) -> re.Pattern[str]:
    """Any of these words. `_` is an optional space; East Asian words need no space around them."""
    words = sorted(text.split(), key=len, reverse=True)
    _NATIVE.update(word for word in words if not word.isascii() and len(word) > 1)
    spaced = "|".join(word.replace("_", " ?") for word in words if word[0] < "\u2e80")
    joined = [word for word in words if word[0] >= "\u2e80"]
    return re.compile("|".join([rf"(?<![a-zа-я])(?:{spaced})(?![a-zа-я])", *joined]))


def native_words(text: str) -> int:
    """How many known words in other scripts `text` has: a sign that it was decoded rightly."""
    text = text.casefold()
    return sum(word in text for word in _NATIVE)


TIME = _words(
    "time date date_time time_stamp day hour hours hr he period interval mtu settlement_date dt ts "
    "utc gmt datum zeit uhrzeit zeitstempel zeitpunkt stunde heure heures horodate fecha hora data "
    "ora tijd tid dato aika czas godzina дата время "
    "日時 年月日 日付 時刻 時間 日期 时间 날짜 일시 시간"
)
START = _words(
    r"\w*start\w* begin\w* from von van fra anfang debut inicio inizio desde alkuaika hb "
    "開始 开始"
)
END = _words(
    "end ending ended end_time interval_end_time to until bis ende tot til fin fine hasta he "
    "終了 结束"
)
CHANGED = _words("last_changed last_updated changed_at")
ISSUE = _words(
    "issued issue publish published publication created updated update run evaluated revision "
    "revised modified"
)
PARTS = {
    "year": _words("year yr yyyy jahr annee ano anno 年"),
    "month": _words("month mo mm monat mois mes mese 月"),
    "day": _words("day dy dd tag jour dia giorno 日"),
    "minute": _words("minute min minuto 分"),
}
HOUR = _words("hour hours hr he hh stunde heure hora ora uur godzina time 時 時刻 時間 시간")
HALF_HOUR = _words("settlement_period sp trading_period half_hour コマ 時刻コード")
PERIOD = _words("period periodo periode interval quarter_hour")
ZONE = _words("time_zone tz zeitzone utc_offset fuseau_horaire zona_horaria aikavyohyke")
AREA = _words(
    "area region zone sub_region subba balancing_authority respondent country bidding_zone "
    "price_area region_id map_code gebiet regelzone zona perimetre pays name エリア 地域 区域"
)
STATION = _words("station location_id 地点 観測所")
PLACE = _words(
    "stations? stn location site place city building customer account meter metering_point mpan "
    "mprn nmi ean prm pdl cups pod zahlpunkt zahler standort plant inverter 地点 観測所"
)
SENSOR = _words("entity_id statistic_id sensor sensor_id sensor_name device_id device_name")
IDENTITY = _words("mpan mprn nmi ean prm pdl esiid serial number nummer numero tunnus")
TARIFF = _words(r"tari[ef]\w* rate plan tou band product contract")
UNIT = _words(
    "units? uom (?:value|measurement|measure)_units? units?_of_measure(?:ment)? unite einheit "
    "eenheid unidad unita enhed enhet yksikko jednostka 単位 单位 단위"
)
# What the rows of a meter may be labelled with, beside its load.
TAKEN = _words(
    "offtake imports? imported delivered afname levering bezug netzbezug prelevement soutirage "
    r"prelievo prelevata (?<!\d)1\s8\s[0-2](?!\d)"  # the last is an OBIS code
)
FED_IN = _words(
    "inject(?:ion|ie|ed) exports? exported feed_in teruglevering einspeisung netzeinspeisung "
    r"immissione immessa vertid[ao] returned eingespeist surplus (?<!\d)2\s8\s[0-2](?!\d)"
)
PRODUCED = _words(
    r"produced production generated generation \w*erzeugung produktion productie opwek generacion "
    r"produccion produzione tuotanto wind(?=\s(?:power|energy|o\w+shore|[km]wh?)|$) 発電"
)
# Parts of one meter's reading, which are no areas.
REGISTER = _words(
    r"t_[1-4] (?:tariff?|tarief|rate)_[1-4] (?<=1\s8\s)[12] ht nt hp hc day night dag nacht dal "
    "normaal"
)
CIRCUIT = _words("mains phase fase l[1-3] voltage spannung frequency")
RUNNING = _words(
    r"cumul\w* kumul\w* register index counter lifetime meter_reading zahlerstand meterstand 積算"
)
OF_WEATHER = _words(
    r"\w*press\w* slp precip\w* prcp rain\w* snow\w* wind\w* ws wd dew\w* visib\w* sunshine "
    r"radiation dni dhi niederschlag luftdruck stations? stn latitude longitude"
)

QUANTITIES = {
    "load": _words(
        "load loads demand total_demand consumption consumed usage nd tsd last netzlast gesamtlast "
        r"verbrauch stromverbrauch consommation charge demanda consumo carga carico fabbisogno "
        r"verbruik belasting \w*kulutus forbruk forbrug forbrukning zapotrzebowanie потребление "
        "нагрузка 需要 使用量 使用電力 消費 负荷 負荷 用电量 수요 부하"
    ),
    "pv": _words(
        "pv solar photovoltaics? photovoltaik solaire fotovoltaic[ao] yield ertrag ac_power "
        "太陽光 光伏 태양광"
    ),
    "temperature": _words(
        "temperatures? temp t_2m tt_tu dry_bulb temperatur lufttemperatur temperatura temperatuur "
        "lampotila температура 気温 温度 气温 기온"
    ),
    "humidity": _words(
        "humidity relative_humidity rh rhum relh rel_hum luftfeuchte luftfeuchtigkeit feuchte "
        "humidite humedad umidita влажность 湿度 습도"
    ),
    "wind_speed": _words(
        "wind_speed wind_spd wspd windgeschwindigkeit vindhastighet vitesse_du_vent "
        "velocidad_del_viento 風速 风速 풍속"
    ),
    "irradiance": _words(
        "irradiance irradiation ghi (?:shortwave|solar|global)_(?:radiation|irradiance) "
        "globalstrahlung rayonnement radiacion 日射 辐照 일사"
    ),
    "cloud_cover": _words("cloud_cover clouds? bewolkung nebulosite nubosidad 雲量 云量"),
    "holiday": _words("holiday feiertag ferie festivo 祝日"),
}
WIND = _words("wind vent viento vento vind tuuli wiatr ветер")
WIND_POWER = _words(
    "wind_power wind_(?:generation|energy|production|output|o(?:n|ff)shore) o(?:n|ff)shore_wind "
    "windleistung windenergie windkraft windstrom winderzeugung windeinspeisung eolien eolienne "
    "eolic[ao] vindkraft tuulivoima 風力 风电 風電 풍력"
)
WIND_DIRECTION = _words(
    "wind_direction wind_from_direction wind_dir wdir windrichtung windrichting vindretning "
    "vindriktning direction_du_vent direccion_del_viento direzione_del_vento 風向 风向 풍향"
)
FORECAST = _words(
    r"forecast\w* fcst predicted day_ahead da mtlf \w*prognos\w* prevision\w* prevista programada "
    r"\w*ennuste прогноз 予測 予想 预测 예측"
)
ACTUAL = _words("actuals? real ist realise 実績")
CAPACITY = _words("capacity installed installiert\\w* capacite capacidad 容量")
# Words that leave a quantity what it is.
PLAIN = _words(
    "actuals? total system grid electricity electric electrical power energy generation gen output "
    "production value mean average avg hourly air outdoor outside ambient relative is public 2_m "
    "10_m metered measured real realisierter? originalauflosungen active volume quantity valeur "
    "wert valor valore waarde maara "
    "エリア 実績 発電 電力 相対 全天 量 値"
)
# Words that make it something else, or a remark on it.
OTHER = _words(
    "price cost lmp eur usd gbp flag flags quality qc code status source type id index error share "
    "rate ratio percent factor residual residuallast dew apparent feels wet soil sea water module "
    "cell inverter min max minimum maximum peak gusts? direction direct diffuse curtail\\w* lag "
    "reactive capacitive inductive gas angle zenith azimuth clearsky low mid high pump\\w* thermal "
    "termica battery self imputed adjusted daily monthly directly tilted poa "
    "品質 均質 制御 抑制 率 風向 露点 現象 最大 最高 最低 価格"
)
