"""Dates in the model's year of 365 days, written in English or French."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from abm.readers.text import folded, quoted

_ENGLISH = "january february march april may june july august september october november december"
_FRENCH = "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre"
_MONTHS = list(zip(_ENGLISH.split(), _FRENCH.split(), strict=True))
_NEW_YEAR = date(2001, 1, 1)  # any year without a 29 February
_TIME_OF_DAY = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(
    r"^((mon|tues|wednes|thurs|fri|satur|sun)day|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
    r"|mon|tue|wed|thu|fri|sat|sun)\b"
)


def day_of_year(value: str | int, day_first: bool | None = None) -> int:
    """The day, 1 to 365, of `Sep 1`, `1 September`, `1er sept.`, `2024-09-01` or `244`.

    A year in the date is ignored, so 1 September is day 244 in leap years too. `01/02` needs `day_first`.
    """
    text = folded(str(value))
    shown = quoted(str(value))
    if re.fullmatch(r"-?\d{1,9}([.,]0+)?", text):
        day = int(re.split("[.,]", text)[0])
        if not 1 <= day <= 365:
            raise ValueError(f"{shown} is not a day of the year, which runs from 1 to 365")
        return day
    month, day = _month_and_day(_WEEKDAY.sub("", _TIME_OF_DAY.sub("", text[:100])), shown, day_first)
    if (month, day) == (2, 29):
        raise ValueError(f"{shown} is not in the model's year of 365 days. Use Feb 28 or Mar 1")
    try:
        return (_NEW_YEAR.replace(month=month, day=day) - _NEW_YEAR).days + 1
    except (ValueError, OverflowError):
        raise ValueError(f"{shown} is not a date: there is no day {day} of month {month}") from None


def is_day_first(dates: Iterable[str]) -> bool | None:
    """Whether these dates prove that the day comes first, as `21/06` does, or second. None if neither."""
    pairs = [
        (int(found[1]), int(found[2]))
        for text in dates
        if (found := re.match(r"(\d\d?)[-/.](\d\d?)\b", text))
    ]
    proofs = {first > 12 for first, second in pairs if max(first, second) > 12}
    return proofs.pop() if len(proofs) == 1 else None


def date_text(day: int) -> str:
    """`Sep 1` for day 244."""
    when = _NEW_YEAR + timedelta(days=day - 1)
    return f"{_MONTHS[when.month - 1][0][:3].title()} {when.day}"


def _month_and_day(text: str, shown: str, day_first: bool | None) -> tuple[int, int]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|the|le)\b", " ", text).strip()
    words = re.findall(r"[^\W\d_]+", text)
    numbers = re.findall(r"\d+", text)
    if len(words) == 1 and (month := _month(words[0])):
        days = [number for number in numbers if len(number) != 4]
        # In `1-Sep-24` the day comes first; `24 Sep` and `Sep 24` have no year.
        if len(days) == 1 or len(days) == len(numbers) == 2:
            return month, int(days[0])
    elif re.fullmatch(r"\d{4}([-/.])\d\d?\1\d\d?", text):
        return int(numbers[1]), int(numbers[2])
    elif re.fullmatch(r"\d\d?[-/]\d\d?|\d\d?([-/.])\d\d?\1\d{4}", text):
        first, second = int(numbers[0]), int(numbers[1])
        if day_first is not None:
            return (second, first) if day_first else (first, second)
        if first != second and 1 <= first <= 12 and 1 <= second <= 12:
            one, other = (_MONTHS[month - 1][0][:3].title() for month in (first, second))
            raise ValueError(f"{shown} is ambiguous: write {one} {second} or {other} {first}")
        return min(first, second), max(first, second)
    raise ValueError(f"{shown} is not a date. Write it as Sep 1, 1 September or a day of the year")


def _month(word: str) -> int | None:
    """The one month whose name starts with these three or more letters."""
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names)]
    return found[0] if len(word) >= 3 and len(found) == 1 else None
