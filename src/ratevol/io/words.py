"""The words that rate files use for dates, months, missing quotes and columns."""

import re
import unicodedata


def fold(text: str) -> str:
    """`text` without the case, accents and spacing that people vary."""
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text.replace("\u0131", "i"))
        bare = "".join(c for c in parts if not "\u0300" <= c <= "\u036f")
        text = unicodedata.normalize("NFC", bare)
    return " ".join(text.casefold().split())


def plain(name: str) -> str:
    """A header's words alone, without punctuation or a unit in brackets."""
    name = fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))  # as in effectiveDate
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"\([^(]*\)|\[[^[]*\]", " ", name)))


def _set(text: str) -> frozenset[str]:
    return frozenset(fold(word).replace("_", " ") for word in text.split())


_MONTH_NAMES = """
january february march april may june july august september october november december
januar/jänner februar märz/mrz/maerz april mai juni juli august september oktober november dezember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre diciembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
januari februari maart/mrt april mei juni juli augustus september oktober november december
januari februari maret april maj juni juli augusti/agustus september oktober november desember
ocak şubat mart nisan mayis haziran temmuz ağustos eylül ekim kasim aralik
styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia
январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
января февраля марта апреля мая июня июля августа сентября октября ноября декабря
"""
# A name may be cut to any three letters or more, except that "jui" begins two French months.
MONTHS = {
    name[:length]: month
    for language in _MONTH_NAMES.strip().splitlines()
    for month, names in enumerate(fold(language).split(), 1)
    for name in names.split("/")
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

# Words within a date that say nothing more about it.
FILLERS = _set("""
    monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat
    sun montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so lundi mardi
    mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo
    st nd rd th er of de del at uhr utc gmt cet cest est edt bst jst года 年 月 日 년 월 일
    火 水 木 金 土
""")

# The year before the first of each Japanese era, and of Taiwan's calendar.
ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018, "民國": 1911}

MISSING = _set("""
    . .. ... .... … - -- --- : * ** ? x na n/a n.a. n.a nan nat nd n/d n.d. nc n.c. n/e null none
    nil missing #n/a #na #n/a_n/a <na> \\n k.a. s/d
""") | {""}

DATE_NAMES = _set("""
    date dates datum dato data fecha tarih tanggal päivä päivämäärä datetime timestamp дата
    日付 日期 年月日 基準日 날짜 일자 observation_date obs_date effective_date trade_date as_of_date
    rate_date reference_date value_date record_date period_start_date date_time time_stamp
""")
PERIOD_NAMES = _set("time_period period période periodo zeit zeitraum time tid 年月 период")
YEAR_NAMES = _set("year yr yyyy jahr année an año ano anno år jaar rok vuosi yil год 年 년")
MONTH_NAMES = _set("month mon mm monat mois mes mese månad måned maand miesiąc месяц 月 월")
QUARTER_NAMES = _set("quarter qtr q quartal trimestre kvartal kwartaal")
DAY_NAMES = _set("day dd tag jour día giorno dag dzień день 日 일")
TIME_NAMES = DATE_NAMES | PERIOD_NAMES | YEAR_NAMES | MONTH_NAMES | QUARTER_NAMES | DAY_NAMES

# The words that number a period within a date, as in 1994M04 or 1994 week 5.
PERIOD_LETTERS = {
    **dict.fromkeys(QUARTER_NAMES | _set("t k kv"), "Q"),
    **dict.fromkeys(_set("w wk week kw woche vecka uke uge semaine semana"), "W"),
    **{"m": "M", "mm": "M", "d": "D", "h": "H", "s": "H"},
}

# What the first cell of a header row says when the rest of the row names the series.
TITLES = re.compile(r"\b(title|titre|titel|name|description|series|serie|ticker|系列名称)\b")

# The quote itself, beside its highs, lows, percentiles and so on.
QUOTE_NAMES = _set("""
    rate value values obs_value observation_value yield close price last last_price px_last
    close_last valor valeur valore wert värde verdi taux tasa taxa zins rente schluss schlusskurs
    zuletzt dernier último clôture cierre zamkniecie ostatnio laatste senaste şimdi terakhir цена
    終値 收盘 收市 종가 percent_rate percent
""")
# What tells the series of a long table apart.
SERIES_NAMES = _set("""
    series serie series_id series_name key ticker symbol rate_type tenor maturity ref_area geo
    country currency reference_area location country_name country_code series_code indicator
""")
# What is said of one quote, and so tells no series apart.
REMARKS = re.compile(r"\b(flags?|status|conf|(foot)?notes?|comments?|revision|realtime|vintage)\b")
# Numbers that are not rates.
OTHER_NUMBERS = re.compile(
    r"\b(vol|volume?n?(?! weighted)|wolumen|turnover|number of|count|open ?int(erest)?|change"
    r"|chg|flags?|status|conf|decimals?|mult|multiplier|id|footnotes?|total return"
    r"|(number|fiscal year|calendar year)$)\b"
)
