"""From bytes to text."""

import codecs
import re
from contextlib import suppress

from sentinfer.errors import InputError
from sentinfer.prices.cells.vocabulary import meaning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ("cp1252", "cp1250", "gb18030", "cp932", "cp950", "cp949", "cp1251", "mac_roman", "cp850")


def decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _detect(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError:
        raise InputError(f"it is not {encoding} text: name its encoding with --encoding") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        text = re.sub('\x00+(?=[,;\t"\r\n])', "", text)  # Padding from fixed-width fields.
    if "\x00" in text:
        raise InputError(
            "it is not a text table, JSON, Parquet, a workbook, or a gzip or zip of one"
        )
    return text


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    with suppress(UnicodeError):
        data.decode()
        return "utf-8"
    # A price file has too few letters for statistics alone to tell its code page. The right
    # one turns its header into words that we know.
    known = {}
    for encoding in _LEGACY:
        with suppress(UnicodeError):
            head_text = data.decode(encoding)[:4000]
            cells = {cell for cell in re.split(r"[,;\t|\r\n]", head_text) if not cell.isascii()}
            # Words match without their accents, so Polish needs a telltale of its own.
            known[encoding] = sum(meaning(cell) is not None for cell in cells) + (
                "nięc" in head_text
            )
    if max(known.values()) > 0:
        return max(known, key=known.__getitem__)
    if "cp1252" in known and not re.search(rb"[\x80-\xff]{3}", data):  # Lone accents or signs.
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(data, cp_isolation=list(known)).best()
    return guess.encoding if guess else "latin-1"
