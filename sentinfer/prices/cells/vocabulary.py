"""What column headers mean, in nine languages."""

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
    DATE = 6
    TIME = 7
    TICKER = 8
    NAME = 9
    OTHER = 10  # Known, and not to be taken for the price.


PRICES = (Meaning.ADJUSTED_CLOSE, Meaning.CLOSE, Meaning.LAST, Meaning.PRICE)
VOLUMES = (Meaning.ADJUSTED_VOLUME, Meaning.VOLUME)

# Words are folded, and a final * stands for any ending. The first list to match wins.
_WORDS = {
    Meaning.OTHER: """prev* prior yesterday* vortag* vorher* veille preced* anterior poprzedni*
        odniesienia preclose pclose open opening eroffnung* eroffn erster ouv ouverture apertura
        abertura otwarci* high highest hoch hochst* haut max maxim* massimo najwyzszy low lowest
        tief tiefst* bas min minim* najnizszy change chg pct percent* return* ret anderung
        veranderung var varia* zmiana dividend* split* factor ratio interest openint spread vwap
        average avg turnover amount cap marketcap trades count volatility true
        前 昨 开盘 開盤 始値 最高 高値 最低 安値 涨跌 漲跌 金额 成交额 换手 市值 売買代金""",
    Meaning.VOLUME: """vol volume* volumi tickvol wolumen stuck* quantity qty quantite cantidad
        quantidade
        成交量 交易量 出来高 売買高""",
    Meaning.DATE: """date dates datum data fecha datetime timestamp tradedate dt unix epoch
        日期 日付 年月日 日時""",
    Meaning.TIME: "time zeit uhrzeit heure hora ora czas godzina 时间 時間 時刻",
    Meaning.CLOSE: """close closing closeprice schluss* cloture fermeture cierre fechamento fecho
        chiusura zamkniec* settle settlement
        收盘 收盤 終値 引値""",
    Meaning.LAST: "last ltp zuletzt letzter dernier ultimo ultima ostatni* 最新 現在値",
    Meaning.TICKER: """ticker* symbol* symbole simbolo code codigo codice kod kurzel isin permno
        run instrument
        代码 代碼 コード""",
    Meaning.PRICE: """price prices prc kurs preis cours prix precio preco cotacao cotizacion
        prezzo cena
        价格 價格 股价 価格 株価 净值 基準価額""",
    Meaning.NAME: "name stock asset company security nom nombre nome nazwa 名称 銘柄",
}
# These name a date only when nothing else is said: "Day" does, and "Day's close" does not.
_PERIODS = "day tag jour dia giorno dzien week month period seance 交易日"
_ADJUSTED = """adj adjusted adjclose bereinigt* angepasst* ajust* aj aggiustat* rettificat*
    skorygowan*
    复权 復權 調整 调整"""


def fold(text: str) -> str:
    """Lower case, without Latin accents."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", plain).casefold().replace("ł", "l")


def _pattern(words: str) -> re.Pattern[str]:
    """Latin words match whole. Chinese and Japanese ones match anywhere, having no spaces."""
    forms = [
        rf"(?<![a-z]){word.replace('*', '[a-z]*')}(?![a-z])" if word.isascii() else word
        for word in words.split()
    ]
    return re.compile("|".join(forms))


_PATTERNS = [
    (found, _pattern(words)) for found, words in (*_WORDS.items(), (Meaning.DATE, _PERIODS))
]
_IS_ADJUSTED = _pattern(_ADJUSTED)


def _words(label: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])
    if len(words := spaced.split()) > 5:  # A header with its footnote run into it.
        spaced = " ".join(words[:2])
    return re.sub("[前后後](?=[复復])", "", fold(spaced))  # 前复权 is adjusted, not previous.


@lru_cache(maxsize=4096)
def meaning(label: str) -> Meaning | None:
    """What a header says its column holds, or None if it says nothing that we know."""
    text = _words(label)
    if "%" in text:
        return Meaning.OTHER
    found = next((found for found, pattern in _PATTERNS if pattern.search(text)), None)
    if _IS_ADJUSTED.search(text) and not re.search(r"\b(not|non|un)\W|不复权", text):
        if found is None or found in PRICES:
            return Meaning.ADJUSTED_CLOSE
        return Meaning.ADJUSTED_VOLUME if found is Meaning.VOLUME else found
    return found


def remainder(label: str) -> str:
    """A header without the words that we know: the AAPL of "AAPL.Close" or "Close_AAPL"."""
    parts = re.split(r"([\s._:|/(),']+)", label)
    return "".join(part for part in parts if meaning(part) is None).strip(" ._:|/(),'")
