"""Times that are written as a date and a time of day."""

import re
from datetime import datetime, timezone
from functools import lru_cache

from dateutil import parser

TIME_OF_DAY = re.compile(r"(?<!\d)(\d\d?):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\b\.?)?", re.I)
# A date starts with its year or names its month. 01/02/2024 is a day of January as well as one of February.
_CLEAR_DATE = re.compile(r"$|\d{4}\D\d\d?\D\d|.*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


@lru_cache(maxsize=64)
def _start_of_day(before: str, after: str) -> float:
    """Parse the text around a time of day. The library is too slow for every row, and this part seldom changes."""
    if not _CLEAR_DATE.match(before):
        raise ValueError
    midnight = f"{before.removesuffix(':').removesuffix('T')} 00:00:00{after}"
    # A zone's name is passed over, since only the intervals between the times count.
    return parser.parse(midnight, default=_EPOCH, tzinfos=lambda _, offset: offset or 0).timestamp()


def seconds_of(text: str) -> float:
    """Count the seconds from 1970, in UTC unless an offset is given. Raises ValueError where that is unclear."""
    match = TIME_OF_DAY.search(text)
    # 12:30 alone may be hours and minutes, or minutes and seconds.
    if not match or not (match.start() or match[3]) or len(text) > 100:
        raise ValueError
    hour = int(match[1])
    if match[4]:
        hour = hour % 12 + 12 * (match[4] in "pP")
    seconds = float((match[3] or "0").replace(",", "."))
    return _start_of_day(text[: match.start()], text[match.end() :]) + 3600 * hour + 60 * int(match[2]) + seconds
