"""What column headers mean. A header is only a claim: it is checked against the numbers."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache


class Meaning(IntEnum):
    """Where two meanings can serve, the lower is preferred."""

    ADJUSTED_CLOSE = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    ADJUSTED_VOLUME = 4
    VOLUME = 5
    SHARES = 6  # Traded, or perhaps held.
    DATE = 7
    TIME = 8
    TICKER = 9
    NAME = 10
    BAR = 11  # The open, the high or the low.
    RETURN = 12
    FACTOR = 13
    OTHER = 14  # Known, and not to be taken for the price.


PRICES = (Meaning.ADJUSTED_CLOSE, Meaning.CLOSE, Meaning.LAST, Meaning.PRICE)
VOLUMES = (Meaning.ADJUSTED_VOLUME, Meaning.VOLUME, Meaning.SHARES)

# Words are folded, and * stands for any letters. The first list to match wins.
_BAR_WORDS = {
    "open": """open opening eroffnung* eroffn erster ouv ouverture apertura abertura otwarci*
        开盘 開盤 始値 시가 откр*""",
    "high": "high highest hoch hochst* haut max maxim* massimo najwyzszy 最高 高値 고가 макс*",
    "low": "low lowest tief tiefst* bas min minim* najnizszy 最低 安値 저가 мин*",
}
_WORDS = {
    Meaning.FACTOR: """split* factor faktor facteur fator fattore *facpr ajexdi ajexm adjfactor
        因子""",
    Meaning.RETURN: """return* ret retx rtn dlyret mthret logret pct percent* rendite* rendement*
        rendimento retorno
        收益率 報酬率 涨跌幅 騰落率 수익률 등락률 доходность""",
    Meaning.OTHER: r"""prev* prior yesterday* vortag* vorher* veille preced* anterior poprzedni*
        odniesienia preclose pclose lag lagged change chg diff anderung veranderung var varia*
        zmiana dividend* ratio interest openint spread vwap wap average avg mean rolling sma ema
        ma\d+ log ln log10 turnover amount cap marketcap trades count volatility true outstanding
        deliver*
        前 昨 涨跌 漲跌 金额 金額 成交额 换手 市值 均价 均價 筆數 売買代金
        전일 대비 대금 총액 평균 변동 изм* пред* средн* оборот""",
    Meaning.BAR: " ".join(_BAR_WORDS.values()),
    Meaning.VOLUME: """vol volume* volumi tickvol dlyvol mthvol cshtrd cshtrm wolumen stuck*
        stueck* quantity qty qnty tottrdqty quantite cantidad quantidade
        成交量 交易量 成交股數 成交股数 出来高 売買高 거래량 объем""",
    Meaning.DATE: """date dates datum data fecha datetime timestamp tradedate datadate dt unix epoch
        日期 日付 年月日 日時 날짜 일자 дата""",
    Meaning.TIME: "time zeit uhrzeit heure hora ora czas godzina 时间 時間 時刻 시간 время",
    Meaning.CLOSE: """close closing closeprice schluss* cloture fermeture cierre fechamento fecho
        chiusura zamkniec* settle settlement prccd prccm
        收盘 收盤 終値 引値 종가 закр*""",
    Meaning.LAST: """last ltp zuletzt letzter dernier ultimo ultima ostatni*
        最新 現在値 현재가 посл*""",
    Meaning.TICKER: """ticker* tic symbol* symbole simbolo code codigo codice kod kurzel isin cusip
        permno gvkey run instrument
        代码 代碼 代號 コード 코드 тикер""",
    Meaning.PRICE: """price prices prc dlyprc mthprc kurs preis cours prix precio preco cotacao
        cotizacion prezzo cena
        价格 價格 股价 価格 株価 净值 基準価額 가격 цена""",
    Meaning.SHARES: "shares",
    Meaning.NAME: "name stock asset company security nom nombre nome nazwa 名称 銘柄 종목명",
}
# These name a date only when nothing else is said: "Day" does, and "Day's close" does not.
_PERIODS = "day tag jour dia giorno dzien week month period seance 交易日"
_ADJUSTED = """adj adjusted adjclose bereinigt* angepasst* ajust* aj aggiustat* rettificat*
    skorygowan*
    复权 復權 調整 调整 수정"""
# These add nothing to a header: "PX_LAST" and "Closing price (USD)" are as plain as "Close".
_FILLERS = """px daily dly mth official trade traded trading trd total ttl share per no number of
    for and in the de du di del da tick real value unadjusted raw
    usd eur gbp gbx jpy cny chf inr cad aud hkd brl pln krw rub rs
    价 價 元 円 원 後 后 值 値 股 手 单位"""
_PARTS = {
    "year": "year yr yyyy yy jahr annee ano anno rok 年 년 год",
    "month": "month mon mo mth mm monat mois mes mese miesiac 月 월 месяц",
    "day": "day dy dd tag jour dia giorno dzien 日 일 день",
}
_LETTER = "[a-z\u0430-\u044f]"  # Latin or Cyrillic.


def fold(text: str) -> str:
    """Lower case, without accents."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", plain).casefold().replace("ł", "l")


def _pattern(words: str) -> re.Pattern[str]:
    """Words of an alphabet match whole. East Asian ones match anywhere, having no spaces."""
    forms = [
        f"(?<!{_LETTER}){word.replace('*', f'{_LETTER}*')}(?!{_LETTER})"
        if re.search(_LETTER, word)
        else word
        for word in words.split()
    ]
    return re.compile("|".join(forms))


_PATTERNS = [
    (found, _pattern(words)) for found, words in (*_WORDS.items(), (Meaning.DATE, _PERIODS))
]
_IS_ADJUSTED = _pattern(_ADJUSTED)
_IS_PRICE = _pattern(" ".join([*(_WORDS[rank] for rank in PRICES[1:]), "adjclose"]))
_ADJUSTED_FOR = _pattern("split* dividend*")
_NOT_ADJUSTED = re.compile(r"\b(not|non|un)\W+(?=adj|aj)|不(?=复权)")
# In an index's name, these words name no field.
_IN_A_NAME = re.compile(
    r"(mega|large|s?mid|small|micro|all|multi)[ _-]+cap|(industrial|stock|transportation) average"
    r"|(low|min|minimum) volatility|high (dividend|yield|beta)|dividend (aristocrats|leaders)"
)
_KNOWN = _pattern(" ".join([*_WORDS.values(), _PERIODS, _ADJUSTED, _FILLERS]))


def _words(label: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])
    if len(words := spaced.split()) > 5:  # A header with its footnote run into it.
        spaced = " ".join(words[:2])
    text = re.sub("[前后後](?=[复復])", "", fold(spaced))  # 前复权 is adjusted, not previous.
    text = _IN_A_NAME.sub(lambda found: re.sub("[ _-]", "", found[0]), text)
    if _IS_ADJUSTED.search(text) and _IS_PRICE.search(text):
        return _ADJUSTED_FOR.sub("", text)
    return text


@lru_cache(maxsize=65_536)
def meaning(label: str) -> Meaning | None:
    """What a header says its column holds, or None if it says nothing that we know."""
    text = _words(label)
    if "%" in text:
        return Meaning.RETURN
    found = next((found for found, pattern in _PATTERNS if pattern.search(text)), None)
    if _IS_ADJUSTED.search(text) and not _NOT_ADJUSTED.search(text):
        if found is None or found in PRICES:
            return Meaning.ADJUSTED_CLOSE
        return Meaning.ADJUSTED_VOLUME if found is Meaning.VOLUME else found
    return found


def unknown_words(label: str) -> frozenset[str]:
    """What else a header says: the "beta" of "BETA_ADJ". A plain header says nothing else."""
    text = re.sub(r"^\d[a-z]?\. |['\u2019]s\b", "", _words(label))  # "4. close", "Day's close"
    return frozenset(re.findall(r"[^\W_]+", _KNOWN.sub(" ", _NOT_ADJUSTED.sub("", text))))


def says_price(label: str) -> bool:
    """Whether a word of it names a price. "Adjusted" alone does not say what was adjusted."""
    return bool(_IS_PRICE.search(_words(label)))


def bar_part(label: str) -> str | None:
    """Whether a header names the "open", the "high" or the "low"."""
    text = _words(label)
    return next((part for part, words in _BAR_WORDS.items() if _pattern(words).search(text)), None)


def date_part(label: str) -> str | None:
    """The part of a date, if the header names just that."""
    return next((part for part, words in _PARTS.items() if fold(label) in words.split()), None)


@lru_cache(maxsize=65_536)
def remainder(label: str) -> str:
    """A header without the words that we know: the AAPL of "AAPL.Close" or "Close_AAPL"."""
    parts = re.split(r"([\s._:|/(),']+)", label)
    return "".join(part for part in parts if meaning(part) is None).strip(" ._:|/(),'")
