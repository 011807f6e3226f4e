"""Countries by name or code, and their series at the IMF, the OECD and the BIS."""

import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from itertools import product

from hlwlib.data._tables.sheets import key

#: By service, its address for a flow and a key, and its site for people.
SERVICES = {
    "IMF": (
        "https://api.imf.org/external/sdmx/2.1/data/IMF.STA,{}/{}?detail=dataonly",
        "https://data.imf.org",
    ),
    "OECD": (
        "https://sdmx.oecd.org/public/rest/data/OECD.SDD.{}/{}?format=csvfile",
        "https://data-explorer.oecd.org",
    ),
    "BIS": (
        "https://stats.bis.org/api/v2/data/dataflow/BIS/{}/{}?format=csv&detail=dataonly",
        "https://data.bis.org/topics/CBPOL",
    ),
}
#: What a country's inputs are made from. It can do without the last.
KINDS = {
    "gdp": "Real GDP",
    "prices": "Prices",
    "interest": "The short rate",
    "long_rate": "The long rate",
}

_ACCOUNTS = "NAD,DSD_NAMAIN1@DF_QNA,1.1"
_PRICES = "TPS,DSD_PRICES@DF_PRICES_ALL,1.0"
_PRICES_2018 = "TPS,DSD_PRICES_COICOP2018@DF_PRICES_C2018_ALL,1.0"
_MARKETS = "STES,DSD_STES@DF_FINMARK,4.0"
_GDP = "Q.Y.{}.S1.S1.B1GQ._Z._Z._Z.XDC.L+Q.N.T0102"
_CORE = "{}.M+Q.N.CPI.IX._TXCP01_NRG.N._Z"
_RATE = "{{}}.M.{}.PA._Z._Z._Z._Z.N".format

# By kind and best first: the file, what it holds, the flow and the key.
_SOURCES = {
    "gdp": [
        ("imf-gdp", "real GDP", "QNEA", "{}.B1GQ.Q.SA.XDC.Q"),
        ("oecd-gdp", "real GDP", _ACCOUNTS, _GDP),
        ("imf-gdp-unadjusted", "unadjusted real GDP", "QNEA", "{}.B1GQ.Q.NSA.XDC.Q"),
    ],
    "prices": [
        ("oecd-core-2018", "core CPI", _PRICES_2018, _CORE),
        ("oecd-core", "core CPI", _PRICES, _CORE),
        ("imf-cpi", "headline CPI", "CPI", "{}.CPI._T.IX.M+Q"),
    ],
    "interest": [
        ("oecd-three-month", "three-month rate", _MARKETS, _RATE("IR3TIB")),
        ("oecd-overnight", "overnight rate", _MARKETS, _RATE("IRSTCI")),
        ("bis-policy", "policy rate", "WS_CBPOL/1.0", "M.{}"),
        ("bis-euro", "policy rate of the euro area", "WS_CBPOL/1.0", "M.XM"),
        ("imf-policy", "policy rate", "MFS_IR", "{}.MFS166_RT_PT_A_PT.M"),
        ("imf-money-market", "money-market rate", "MFS_IR", "{}.MMRT_RT_PT_A_PT.M"),
        ("imf-bills", "Treasury bill rate", "MFS_IR", "{}.GSTBILY_RT_PT_A_PT.M"),
    ],
    "long_rate": [("oecd-long", "government bond yield", _MARKETS, _RATE("IRLT"))],
}

_EURO_SINCE = {
    code: year
    for year, codes in {
        1999: "AUT BEL DEU ESP FIN FRA IRL ITA LUX NLD PRT",
        2001: "GRC",
        2007: "SVN",
        2008: "CYP MLT",
        2009: "SVK",
        2011: "EST",
        2014: "LVA",
        2015: "LTU",
        2023: "HRV",
        2026: "BGR",
    }.items()
    for code in codes.split()
}
# Everyday names that the standard lacks, and their codes.
_EVERYDAY = {
    "Brunei": "BRN",
    "Palestine": "PSE",
    "Russia": "RUS",
    "South Korea": "KOR",
    "Micronesia": "FSM",
    "DR Congo": "COD",
}
_ALSO = {
    "korea": "KOR",
    "turkey": "TUR",
    "britain": "GBR",
    "greatbritain": "GBR",
    "ivorycoast": "CIV",
    "capeverde": "CPV",
    "macau": "MAC",
    "uae": "ARE",
    "westbankandgaza": "PSE",
    "eurozone": "EMU",
}


@dataclass(frozen=True)
class Source:
    """One series that could serve a country.

    Attributes
    ----------
    kind : str
        One of `KINDS`.
    file : str
        Where `fetch` puts it, under the download folder.
    service, title, flow, key : str
        In a key, ``+`` stands between codes that would each do.
    since : int
        The first year for which it holds.
    """

    kind: str
    file: str
    service: str
    title: str
    flow: str
    key: str
    since: int = 1

    @property
    def url(self) -> str:
        """The address of the query."""
        return SERVICES[self.service][0].format(self.flow, self.key)

    @property
    def names(self) -> tuple[str, ...]:
        """The names by which `read_series` may know it."""
        choices = (part.split("+") for part in self.key.split("."))
        return tuple(map(".".join, product(*choices)))

    @property
    def is_level(self) -> bool:
        """Whether its units mean nothing, so that it is spliced by ratio."""
        return self.kind in ("gdp", "prices")

    @property
    def has_seasons(self) -> bool:
        """Whether it is published unadjusted."""
        return self.kind == "prices" or ".NSA." in self.key


@dataclass(frozen=True)
class Country:
    """A country's name, and its ISO codes of three letters and of two."""

    name: str
    code: str
    two: str

    @property
    def folder(self) -> str:
        """Where its files are, under the download folder."""
        return f"countries/{self.code}"

    @property
    def sources(self) -> list[Source]:
        """Its series, with the best of each kind first."""
        codes = {
            "IMF": {"XKX": "KOS", "PSE": "WBG", "EMU": "G163"}.get(
                self.code, self.code
            ),
            "OECD": "EA20+EA" if self.code == "EMU" else self.code,
            "BIS": self.two,
        }
        found = []
        for kind, rows in _SOURCES.items():
            for stem, title, flow, form in rows:
                service, file = stem.split("-")[0].upper(), f"{self.folder}/{stem}.csv"
                since = _EURO_SINCE.get(self.code) if stem == "bis-euro" else 1
                if since:
                    key = form.format(codes[service])
                    found.append(Source(kind, file, service, title, flow, key, since))
        return found


def _plain(name: str) -> str:
    """Reduce a name to its letters, without their accents."""
    return key(unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())


@cache
def _known() -> dict[str, Country]:
    import pycountry  # slow to load, and only a country's name needs it

    everyday = {code: name for name, code in _EVERYDAY.items()}
    found = {}
    for row in pycountry.countries:
        common = getattr(row, "common_name", row.name)
        country = Country(everyday.get(row.alpha_3, common), row.alpha_3, row.alpha_2)
        for name in (row.name, getattr(row, "official_name", common)):
            found[_plain(name)] = country
    others = Country("Kosovo", "XKX", "XK"), Country("Euro area", "EMU", "XM")
    for country in [*found.values(), *others]:
        found |= {_plain(x): country for x in (country.name, country.code, country.two)}
    return found | {name: found[code.lower()] for name, code in _ALSO.items()}


def find_country(name: str) -> Country | None:
    """Return the country that a name or an ISO code stands for, if any."""
    # Without this, the file japan.csv or the folder ./jp could pass for a name.
    return None if set(name) & set("./\\") else _known().get(_plain(name))


def guessed_country(name: str) -> str:
    """Return a sentence that offers the nearest name, if one is near."""
    close = get_close_matches(_plain(name), [x for x in _known() if x[3:]], 1, 0.75)
    return "".join(f" Did you mean {_known()[x].name}?" for x in close)
