"""Times that are written as a date and a time of day."""

import re
from datetime import datetime, timezone
from functools import lru_cache

TIME_OF_DAY = re.compile(r"(?<!\d)(\d\d?):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\b\.?)?", re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = r"(?P<month>[a-z]{3,9})"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?: (?P<year>\d{4}|\d\d))?"
# With spaces for all marks. 01/02/2024 is missing, since it is a day of January as well as one of February.
_DATES = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<year>\d{{4}}) (?P<month>\d\d?|[a-z]{{3,9}}) {_DAY}",
        rf"{_DAY} ?{_MONTH} ?{_YEAR}",
        rf"{_MONTH} {_DAY}{_YEAR}",
    )
]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
# A zone's name is passed over: only the intervals between the times count.
_ZONE = re.compile(r"\s*(?:[a-z]{1,5})?\s*(?:([-+])(\d\d):?(\d\d)?)?(?:\s+(\d{4}))?", re.I)
_LEAP_YEAR = 2000


def _midnight(date: str) -> float:
    """Raises ValueError for an unclear date."""
    words = re.findall(r"[^\W_]+", _WEEKDAY.sub("", re.sub(r"(?<=\d)t$|\bat\s*$", "", date.lower())))
    if not words:
        return 0.0
    match = next(filter(None, (pattern.fullmatch(" ".join(words)) for pattern in _DATES)), None)
    if not match:
        raise ValueError
    month = int(match["month"]) if match["month"].isdigit() else _MONTHS.index(match["month"][:3]) + 1
    year = int(match["year"] or _LEAP_YEAR)
    return datetime(year + 2000 * (year < 100), month, int(match["day"]), tzinfo=timezone.utc).timestamp()


@lru_cache(maxsize=64)
def _start_of_day(before: str, after: str) -> float:
    """From the text before the time of day, and the zone or year after it."""
    if not (zone := _ZONE.fullmatch(after)):
        raise ValueError
    sign, hours, minutes, year = zone.groups()
    offset = int(sign + "60") * (60 * int(hours) + int(minutes or 0)) if sign else 0
    return _midnight(f"{before} {year}" if year else before) - offset


def seconds_of(text: str) -> float:
    """Count the seconds from 1970, in UTC unless an offset is given. Raises ValueError where that is unclear."""
    match = TIME_OF_DAY.search(text)
    # 12:30 alone may be hours and minutes, or minutes and seconds.
    if not match or not (match.start() or match[3]):
        raise ValueError
    hour = int(match[1])
    if match[4]:
        hour = hour % 12 + 12 * (match[4] in "pP")
    seconds = float((match[3] or "0").replace(",", "."))
    return _start_of_day(text[: match.start()], text[match.end() :]) + 3600 * hour + 60 * int(match[2]) + seconds
