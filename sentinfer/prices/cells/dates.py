"""Dates as people write them. The order of day, month and year is decided by the whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.cells.vocabulary import fold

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
_EPOCH, _EXCEL_EPOCH = datetime(1970, 1, 1), datetime(1899, 12, 30)
_FORMATS = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "ymd": "%y/%m/%d"}


class _Written(NamedTuple):
    """A date's three numbers as written, and the orders in which they could be read."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]
    seconds: int = 0
    offset: int = 0

    def read(self, order: str) -> datetime | None:
        order = order if order in self.orders else self.orders[0]
        year, month, day = (self.numbers[order.index(part)] for part in "ymd")
        year += 0 if year >= 100 else 2000 if year < 50 else 1900
        with suppress(ValueError, OverflowError):
            if year > 1600:
                return datetime(year, month, day) + timedelta(seconds=self.seconds)
        return None


def looks_like_time(text: str) -> bool:
    return bool(_TIME.fullmatch(text.lower()))


def looks_like_date(text: str) -> bool:
    """Whether this is a date in words or with separators. A bare number is not judged here."""
    return _from_text(text) is not None


def looks_like_stamp(text: str) -> bool:
    """Whether this bare number could be a date like 20200131, or a Unix time since 1973."""
    written = _from_number(text) if len(text.partition(".")[0]) >= 8 else None
    return written is not None and written.read("ymd") is not None


def _from_text(text: str) -> _Written | None:
    if len(text) > 80:
        return None
    if iso := _ISO.fullmatch(text):  # By far the commonest, so worth a short cut.
        year, month, day, hour, minute, second = map(int, iso.groups("0"))
        return _Written((year, month, day), ("ymd",), 3600 * hour + 60 * minute + second)
    text, seconds, offset = fold(text).strip("='\""), 0, 0
    if clock := _TIME.search(text):
        hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
        hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
        seconds = 3600 * hour + 60 * minute + second
        offset = int(f"{clock[5] or '+'}1") * (3600 * int(clock[6] or 0) + 60 * int(clock[7] or 0))
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    elif compact := re.fullmatch(r"([-./\d]{8,10})[ t](\d\d)(\d\d)(\d\d)z?", text):
        text, seconds = compact[1], 3600 * int(compact[2]) + 60 * int(compact[3]) + int(compact[4])
    if seconds > 86_400 or re.search(r"[;|\t$%]|\d,\d{1,3}\b", text):
        return None
    tokens = re.findall(r"[0-9]+|[a-z]+", text)
    digits = [token for token in tokens if token.isdigit()]
    if len(digits) == 1 and len(digits[0]) == 8 and (clock or seconds or len(tokens) == 1):
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    if len(tokens) > 7 or any(len(number) not in (1, 2, 4) for number in digits):
        return None
    found = _arrange(tokens, digits)
    return found and _Written(*found, seconds, offset)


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


def _from_number(text: str) -> _Written | None:
    """20200131, 202001311530, a year, a spreadsheet's day count, or a Unix time in any unit."""
    if (
        not re.fullmatch(r"-?[0-9]{4,19}(\.[0-9]*)?|[0-9.]+[eE]\+?[0-9]{1,2}", text)
        or text.count(".") > 1
    ):
        return None
    whole = text.removesuffix(".0")
    with suppress(ValueError, OverflowError):
        if parts := re.fullmatch(
            r"(1[89]\d\d|20\d\d)(?:(\d\d)(\d\d)?|(\d\d)(\d\d)(\d{4}|\d{6}))?", whole
        ):
            month, day = int(parts[2] or parts[4] or 1), int(parts[3] or parts[5] or 1)
            clock = (parts[6] or "").ljust(6, "0")
            seconds = 3600 * int(clock[:2]) + 60 * int(clock[2:4]) + int(clock[4:])
            return _Written((int(parts[1]), month, day), ("ymd",), seconds)
        value = float(text)
        if 10_000 < value < 80_000:
            moment = _EXCEL_EPOCH + timedelta(seconds=round(value * 86_400))
        elif abs(value) >= 80_000:
            while abs(value) > 1e10:
                value /= 1000
            moment = _EPOCH + timedelta(seconds=round(value))
        else:
            return None
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
        return _Written((moment.year, moment.month, moment.day), ("ymd",), seconds)
    return None


def _from_format(text: str, date_format: str) -> _Written | None:
    with suppress(ValueError, re.error):
        moment = datetime.strptime(text, date_format)
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
        offset = int((moment.utcoffset() or timedelta()).total_seconds())
        return _Written((moment.year, moment.month, moment.day), ("ymd",), seconds, offset)
    return None


def parse_dates(
    texts: Sequence[str], lines: Sequence[int], date_format: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each date on the clock it was written in, and that clock's offset from UTC in seconds."""
    written = []
    for text, line in zip(texts, lines, strict=True):
        if date_format:
            found, hint = _from_format(text, date_format), f"does not match {date_format!r}"
        else:
            found = _from_number(text) or _from_text(text)
            hint = "is not a date that can be read: check it, or add --date-format or --date-column"
        if found is None:
            raise InputError(f"line {line}: {text!r:.60} {hint}")
        written.append(found)

    orders = dict.fromkeys(
        order for date in written if len(date.orders) > 1 for order in date.orders
    )
    readings = {order: [date.read(order) for date in written] for order in orders or ["ymd"]}
    valid = {o: np.array(dates, "datetime64[s]") for o, dates in readings.items() if all(dates)}
    if not valid:
        bad = min(readings.values(), key=lambda dates: dates.count(None)).index(None)
        raise InputError(
            f"line {lines[bad]}: {texts[bad]!r} is not a real date, read as the other dates are"
        )
    return _likeliest(valid, texts[0]), np.array([date.offset for date in written])


def _likeliest(readings: dict[str, np.ndarray], example: str) -> np.ndarray:
    """The one reading that gives evenly spaced dates, where several give real ones."""
    for keep in (_is_even, _is_sorted):
        readings = {order: dates for order, dates in readings.items() if keep(dates)} or readings
    first, *others = readings.values()
    if all(np.array_equal(first, other) for other in others):
        return first
    mark = next((char for char in example if char in "/.-"), "/")
    year = "%Y" if re.search(r"\d{4}", example) else "%y"
    choices = [repr(_FORMATS[order].replace("/", mark).replace("%Y", year)) for order in readings]
    raise InputError(
        f"dates such as {example!r} can be read in more than one order, and the column does not "
        f"tell which: add --date-format {' or '.join(choices)}"
    )


def _is_even(dates: np.ndarray) -> bool:
    gaps = np.diff(np.unique(dates.astype("datetime64[D]"))).astype(float)
    return len(gaps) > 1 and bool(gaps.mean() < 3 * np.median(gaps))


def _is_sorted(dates: np.ndarray) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())
