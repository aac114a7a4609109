"""Options that only CUPS's tools send. Plain aliases, such as Duplex, are in `ippcaps`."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from ippcaps import Offer
from ippcaps.job.spelling import standardised
from ippcodec import Attribute, Attributes, attribute, media

_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?")
_MEDIA_MEMBERS = ("media-source", "media-type")


def is_option(given: Attribute, offer: Offer) -> bool:
    """Whether the queue takes this as a job's option, under any spelling."""
    return any(name in offer.options for name in (given.name, *standardised(Attributes([given])).names()))


def translate(options: Attributes, offer: Offer) -> Attributes:
    """What cannot be translated stays as it is, for the matcher to judge."""
    translated = Attributes()
    for option in options:
        better = None
        if option.name == "media":
            better = _media_list(_words(option), offer.attributes)
        elif option.name == "job-hold-until":
            better = _time_of_day(_words(option))
        translated.set(option if better is None or better.name in options else better)
    return translated


def _words(option: Attribute) -> list[str]:
    """lp splits some values at their commas, and not others."""
    texts = [text for text in option.all if isinstance(text, str)]
    return ",".join(texts).split(",") if len(texts) == len(option.values) else []


def _media_list(words: list[str], offer: Attributes) -> Attribute | None:
    """A size with a tray or a type: `lp -o media=A4,manual`."""
    members: dict[str, Any] = {}
    for word in words:
        if member := next((m for m in _MEDIA_MEMBERS if word.lower() in offer.all(f"{m}-supported")), None):
            members[member] = word.lower()
        elif "media-size" not in members and (size := media.media_size(media.media_keyword(word) or "")):
            members["media-size"] = {"x-dimension": size[0], "y-dimension": size[1]}
        else:
            return None
    return attribute("media-col", members) if members.keys() & _MEDIA_MEMBERS else None


def _time_of_day(words: list[str]) -> Attribute | None:
    """`lp -H 22:30` means the next time that a clock in UTC shows it."""
    if len(words) != 1 or not (match := _TIME_OF_DAY.fullmatch(words[0])):
        return None
    now = datetime.now(UTC).replace(microsecond=0)
    moment = now.replace(hour=int(match[1]), minute=int(match[2]), second=int(match[3] or 0))
    return attribute("job-hold-until-time", moment if moment >= now else moment + timedelta(days=1))
