"""One date as people write it. What a single date leaves open, `calendar` decides."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from sentinfer.prices.table.vocabulary import fold

_MONTH_STEMS = (
    "jan ene gen sty", "feb fev lut", "mar mrz maer", "apr avr abr kwi", "may mai mag maj",
    "jun juin giu cze", "jul juil lug lip", "aug aou ago sie", "sep set wrz", "oct okt out ott paz",
    "nov lis", "dec dez dic gru",
)  # fmt: skip
_MONTHS = {stem: month for month, stems in enumerate(_MONTH_STEMS, 1) for stem in stems.split()}
_TIME = re.compile(
    r"t?(?<!\d)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\b\.?)?"
    r" ?(?:gmt|utc)?(?:([-+])(\d\d):?(\d\d)?)?(?: ?\(?[a-z][a-z/_ ]*\)?)?"
)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[ T]([01]\d|2[0-3]):([0-5]\d):([0-5]\d))?")
_POSITIONS = {order: itemgetter(*map(order.index, "ymd")) for order in ("ymd", "dmy", "mdy")}
EPOCH, EXCEL_EPOCH = datetime(1970, 1, 1), datetime(1899, 12, 30)
REMEMBERED = 2**14  # Cells whose reading is kept, since the files of a batch share their dates.
_SHORT_YEAR = re.compile(r"\D*1\d\d[-/.年]\d\d?[-/.月]\d\d?\D*")  # As Taiwan counts: 110/03/01.


class Written(NamedTuple):
    """A date's three numbers as written, and the orders in which they could be read."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]
    seconds: int = 0
    offset: int | None = None  # From UTC, in seconds, where it is stated.

    def read(self, order: str, era: int = 0) -> datetime | None:
        """The date, if it is a real one. `era` is the year that the years are counted from."""
        order = order if order in self.orders else self.orders[0]
        year, month, day = _POSITIONS[order](self.numbers)
        year += era or (0 if year >= 100 else 2000 if year < 50 else 1900)
        try:
            moment = datetime(year, month, day) + timedelta(0, self.seconds)
        except (ValueError, OverflowError):
            return None
        return moment if year > 1600 else None


def looks_like_time(text: str) -> bool:
    return bool(_TIME.fullmatch(text.lower()))


def looks_like_date(text: str) -> bool:
    """Whether this is a date in words or with separators. A bare number is not judged here."""
    return from_text(text) is not None


def looks_like_stamp(text: str) -> bool:
    """Whether this bare number could be a date like 20200131, or a Unix time since 1973."""
    written = from_number(text) if len(text.partition(".")[0]) >= 8 else None
    return written is not None and written.read("ymd") is not None


def look_like_stamps(texts: Sequence[str]) -> bool:
    """Whether these bare numbers are dates: like 20200131, or else long and running one way."""
    if not (texts and all(text.isdecimal() and 6 <= len(text) < 20 for text in texts)):
        return False
    if all(len(text) == 8 and text[:2] in ("19", "20") for text in texts):
        return all(map(looks_like_stamp, texts))
    ways = {int(b) > int(a) for a, b in pairwise(texts) if a != b}
    return len(set(texts)) >= 10 and len(ways) == 1


def from_text(text: str) -> Written | None:
    if len(text) > 80:
        return None
    if iso := _ISO.fullmatch(text):  # By far the commonest, so worth a short cut.
        year, month, day, hour, minute, second = map(int, iso.groups("0"))
        return Written((year, month, day), ("ymd",), 3600 * hour + 60 * minute + second)
    text, seconds, offset = fold(text).strip("='\""), 0, None
    if clock := _TIME.search(text):
        hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
        hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
        seconds = 3600 * hour + 60 * minute + second
        if clock[5] or re.search(r"\d ?(z|utc|gmt)\b", clock[0]):
            offset = int(f"{clock[5] or '+'}1") * (
                3600 * int(clock[6] or 0) + 60 * int(clock[7] or 0)
            )
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    elif compact := re.fullmatch(r"([-./\d]{8,10})[ t](\d\d)(\d\d)(\d\d)z?", text):
        text, seconds = compact[1], 3600 * int(compact[2]) + 60 * int(compact[3]) + int(compact[4])
        offset = 0 if compact[0].endswith("z") else None
    if seconds > 86_400 or re.search(r"[;|\t$%]|\d,\d{1,3}\b", text):
        return None
    tokens = re.findall(r"[0-9]+|[a-z]+", text)
    digits = [token for token in tokens if token.isdigit()]
    if len(digits) == 1 and len(digits[0]) == 8 and (clock or seconds or len(tokens) == 1):
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    if len(digits) == 3 and _SHORT_YEAR.fullmatch(text):
        return Written((int(digits[0]), int(digits[1]), int(digits[2])), ("ymd",), seconds, offset)
    if len(tokens) > 7 or any(len(number) not in (1, 2, 4) for number in digits):
        return None
    found = _arrange(tokens, digits)
    return found and Written(*found, seconds, offset)


def _arrange(
    tokens: list[str], digits: list[str]
) -> tuple[tuple[int, int, int], tuple[str, ...]] | None:
    numbers, years = [int(number) for number in digits], [len(number) == 4 for number in digits]
    words = [token for token in tokens if not token.isdigit()]
    months = [word for word in words if _month(word)]  # The last: "mar." may also be a Tuesday.
    if sum(years) > 1:
        return None
    if len(numbers) == 3 and len(words) <= 2 and not years[1]:
        orders = ("ymd",) if years[0] else ("dmy", "mdy") if years[2] else ("dmy", "mdy", "ymd")
        return (numbers[0], numbers[1], numbers[2]), orders
    if len(numbers) == 2 and months:
        month_first = tokens.index(months[-1]) < tokens.index(digits[0])
        orders = ("ymd",) if years[0] else ("dmy",) if years[1] or month_first else ("dmy", "ymd")
        return (numbers[0], _month(months[-1]), numbers[1]), orders
    if len(numbers) == 1 and len(months) == len(words) == 1 and len(digits[0]) > 1:
        return (numbers[0], _month(months[0]), 1), ("ymd",)
    if len(numbers) == 2 and any(years) and words in ([], ["m"], ["q"]):
        year, part = numbers if years[0] else numbers[::-1]
        return (year, 3 * part - 2 if words == ["q"] else part, 1), ("ymd",)
    return None


def _month(word: str) -> int:
    return _MONTHS.get(word[:4]) or _MONTHS.get(word[:3], 0)


def from_number(text: str) -> Written | None:
    """20200131, 202001311530, a year, a spreadsheet's day count, or a Unix time in any unit."""
    if not re.fullmatch(r"-?[0-9]{4,19}(\.[0-9]*)?|[0-9.]+[eE]\+?[0-9]{1,2}", text):
        return None
    whole = text.removesuffix(".0")
    with suppress(ValueError, OverflowError):
        if parts := re.fullmatch(
            r"(1[89]\d\d|20\d\d)(?:(\d\d)(\d\d)?|(\d\d)(\d\d)(\d{4}|\d{6}))?", whole
        ):
            month, day = int(parts[2] or parts[4] or 1), int(parts[3] or parts[5] or 1)
            clock = (parts[6] or "").ljust(6, "0")
            seconds = 3600 * int(clock[:2]) + 60 * int(clock[2:4]) + int(clock[4:])
            return Written((int(parts[1]), month, day), ("ymd",), seconds)
        value = float(text)
        if 10_000 < value < 80_000:
            moment = EXCEL_EPOCH + timedelta(seconds=round(value * 86_400))
        elif abs(value) >= 80_000:
            while abs(value) > 1e10:
                value /= 1000
            moment = EPOCH + timedelta(seconds=round(value))
        else:
            return None
        return _from_moment(moment, 0 if abs(value) >= 80_000 else None)
    return None


def from_format(text: str, date_format: str) -> Written | None:
    with suppress(ValueError, re.error):
        if text.isdecimal():  # A number loses its leading zero.
            text = text.zfill(len(EPOCH.strftime(date_format)))
        moment = datetime.strptime(text, date_format)
        shift = moment.utcoffset()
        return _from_moment(moment, None if shift is None else int(shift.total_seconds()))
    return None


def _from_moment(moment: datetime, offset: int | None) -> Written:
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    return Written((moment.year, moment.month, moment.day), ("ymd",), seconds, offset)
