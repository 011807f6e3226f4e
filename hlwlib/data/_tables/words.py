"""The words of other languages that decide what a label or a date means."""

import re
import unicodedata

_YEARS = (
    "january february march april may june july august september october november "
    "december",
    "januar februar märz april mai juni juli august september oktober november "
    "dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre "
    "décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre "
    "diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro "
    "dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre "
    "novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november "
    "desember",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik "
    "listopad grudzień",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
)


def _unaccented(word: str) -> str:
    return "".join(filter(str.isalpha, unicodedata.normalize("NFD", word.lower())))


_MONTHS = {
    _unaccented(name)[:length]: i + 1
    for year in _YEARS
    for i, name in enumerate(year.split())
    for length in range(3, 12)
    if name[:length] != "jui"  # June or July
} | {"mrz": 3, "mrt": 3, "мая": 5}

#: Words that are read as the English one wherever they stand in a label.
_TRANSLATED = {
    "nominal": r"nomin[ae]l\w*|current(?: prices?)?|номинальн\w*|текущих ценах|"
    r"(?:pre[cç]i?os |prix |prezzi )?(?:corrientes|correntes|courants|correnti)|"
    r"jeweilige\w*|lopende|løpende|löpande|bieżąc\w*|\bcari\b|berlaku|"
    "名目|名义|名義|现价|當期|명목|경상",
    "real": r"\b(?:real(?:es?|n\w+)?|r[ée]ell?e?s?)\b|реальн\w*|постоянных ценах|"
    r"(?:pre[cç]i?os|prix|prezzi) con?stant\w+|preisbereinigt\w*|"
    "実質|实际|實質|不变价|실질",
    "gdp": r"\b(?:ввп|pil|pkb|gsyi?h|bbp)\b|"
    "国内総生産|国内生产总值|國內生產毛額|국내총생산",
}
#: In brackets, these change what a label means. Anything else there is a unit.
_TELLING = {
    "nominal": _TRANSLATED["nominal"],
    "real": _TRANSLATED["real"],
    "pctchange": r"\bchanges?\b|growth|_pc|variaci|variaç|variation|crecim|crescim|"
    "veränder|前期比|增长|전기",
    "yoy": r"\by\W?o?\W?y\b|_yoy|year.o|year ago|previous year|over 1 year|12.?m|"
    r"annual (?:\w+ ){0,2}(?:change|growth)|interanual|vorjahr|前年|同比|전년",
    "log": r"\blog|\bln\b",
    "percapita": r"per.c[aá]pita|per.head",
    "deflator": r"deflator",
    "potential": r"potential|\bgap\b",
    "expect": r"\bexpect",
    "component": r"\bcomponent\b|\bweights?\b",
    "target": r"\btarget",
    "bond": r"\bbond|long.term interest|(?:interest|rate).*\b(?:10|ten).?y",
}
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
# Besides those, words by which a table's code page can be told.
_COMMON = (
    "物価|金利|四半期|利率|季度|价格|指数|指數|물가|금리|분기|"
    "ставка|квартал|кв\\.|инфляц|цен|янв|апр|авг|ağu|şub|\\d[年년]"
)
_KNOWN = re.compile("|".join([*_TRANSLATED.values(), _COMMON]), re.IGNORECASE)


def month(name: str) -> int | None:
    """Return the number of the month that a word names or abbreviates."""
    return _MONTHS.get(_unaccented(name))


def known_words(text: str) -> int:
    """Count the known words that a wrong code page would have garbled."""
    return sum(not word.isascii() for word in _KNOWN.findall(text))


def telling_words(label: str) -> list[str]:
    """List, in English, the words that set a label apart from the plain series."""
    return [word for word, form in _TELLING.items() if re.search(form, label.lower())]


def plain_labels(label: str) -> list[str]:
    """Reduce a label to what it means: "PIB (R$, preços correntes)" to "pib nominal".

    A label that has several parts, as in "y | Real GDP", gives a reading for each.
    """
    readings, words = [], telling_words(label)
    for part in label.lower().split(" | "):
        head = _BRACKETS.sub(" ", _BRACKETS.sub(" ", part))
        said = telling_words(head.replace("_", " "))
        for word, form in _TRANSLATED.items():
            head = re.sub(form, word, head)
        if head.strip():
            readings.append(" ".join([head, *(w for w in words if w not in said)]))
    return readings
