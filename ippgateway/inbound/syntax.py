"""The operation attributes that the server knows, and the syntax of each."""

from typing import NamedTuple

from ippcodec import Attribute, Attributes, Status, Tag, attribute, validity
from ippgateway.inbound.call import Rejection


class Syntax(NamedTuple):
    tags: tuple[Tag, ...]
    several: bool = False
    least: int | None = None
    longest: int = 1023


_NAME = Syntax((Tag.NAME, Tag.NAME_WITH_LANGUAGE, Tag.TEXT, Tag.TEXT_WITH_LANGUAGE, Tag.KEYWORD))
_TEXT = Syntax(_NAME.tags)
_BOOLEAN = Syntax((Tag.BOOLEAN,))
_POSITIVE = Syntax((Tag.INTEGER,), least=1)
_POSITIVES = _POSITIVE._replace(several=True)
_COUNT = Syntax((Tag.INTEGER,), least=0)
_KEYWORD = Syntax((Tag.KEYWORD,), longest=255)
_KEYWORDS = _KEYWORD._replace(several=True)
_LANGUAGE = Syntax((Tag.NATURAL_LANGUAGE,), longest=63)
_URI = Syntax((Tag.URI,))
_BITS = Syntax((Tag.ENUM, Tag.INTEGER))

KNOWN = {
    "attributes-charset": Syntax((Tag.CHARSET,), longest=63),
    "attributes-natural-language": _LANGUAGE,
    "printer-uri": _URI,
    "job-uri": _URI,
    "job-id": Syntax((Tag.INTEGER,), least=-1),  # To CUPS's tools, 0 is the current job and -1 every job.
    "requesting-user-name": _NAME,
    "requested-attributes": _KEYWORDS,
    "message": _TEXT,
    # Jobs and documents
    "job-name": _NAME,
    "ipp-attribute-fidelity": _BOOLEAN,
    "job-mandatory-attributes": _KEYWORDS,
    "job-password": Syntax((Tag.OCTET_STRING,), longest=255),
    "job-password-encryption": Syntax((Tag.KEYWORD, Tag.NAME), longest=255),
    "document-name": _NAME,
    "document-format": Syntax((Tag.MIME_TYPE,), longest=255),
    "document-uri": _URI,
    "compression": _KEYWORD,
    "last-document": _BOOLEAN,
    # Lists
    "which-jobs": _KEYWORD,
    "my-jobs": _BOOLEAN,
    "job-ids": _POSITIVES,
    "limit": _POSITIVE,
    "first-index": _POSITIVE,
    "identify-actions": _KEYWORDS,
    # Subscriptions
    "notify-job-id": _POSITIVE,
    "notify-subscription-id": _POSITIVE,
    "notify-subscription-ids": _POSITIVES,
    "notify-sequence-numbers": _COUNT._replace(several=True),
    "notify-lease-duration": _COUNT,
    "notify-wait": _BOOLEAN,
    "my-subscriptions": _BOOLEAN,
    # CUPS
    "purge-jobs": _BOOLEAN,
    "first-printer-name": _NAME,
    "printer-location": _TEXT,
    "printer-type": _BITS,
    "printer-type-mask": _BITS,
    # These only inform, and the server learns the same from the credentials and the document.
    "requesting-user-uri": _URI,
    "document-natural-language": _LANGUAGE,
    "document-format-version": _TEXT,
    "job-k-octets": _COUNT,
    "job-impressions": _COUNT,
    "job-media-sheets": _COUNT,
}

_ESSENTIAL = ("attributes-charset", "attributes-natural-language")


def sort_out(operation: Attributes) -> tuple[Attributes, list[Attribute]]:
    """The known attributes, checked, and the others."""
    known, others = [], []
    for given in operation:
        if (syntax := KNOWN.get(given.name)) is None:
            others.append(given)
        elif given.tag not in (Tag.NO_VALUE, Tag.UNKNOWN) or given.name in _ESSENTIAL:
            known.append(_checked(given, syntax))
    return Attributes(known), others


def _checked(given: Attribute, syntax: Syntax) -> Attribute:
    name = given.name
    if any(value.tag not in syntax.tags for value in given.values):
        expected = syntax.tags[0].name.lower().replace("_", " ")
        raise Rejection(Status.BAD_REQUEST, f"{name} has the wrong syntax; it must be: {expected}.")
    if syntax.tags is _NAME.tags:
        # Repaired, since a client's own queue would stop at a refusal. CUPS splits some names at commas.
        text = validity.clean_text(",".join(map(str, given.all)))
        return attribute(name, text, tag=Tag.NAME)
    if len(given.values) > 1 and not syntax.several:
        raise Rejection(Status.BAD_REQUEST, f"{name} takes one value, not {len(given.values)}.")
    for _, data in given.values:
        if syntax.least is not None and data < syntax.least:
            raise Rejection(Status.BAD_REQUEST, f"{name} must be at least {syntax.least}.", given)
        if isinstance(data, str | bytes) and len(data) > syntax.longest:
            raise Rejection(Status.REQUEST_VALUE_TOO_LONG, f"{name} has at most {syntax.longest} octets.")
    # An unknown name among requested-attributes only selects nothing, and the gate parses the target itself.
    if name not in ("requested-attributes", "printer-uri", "job-uri") and (
        problem := validity.problem(given)
    ):
        raise Rejection(Status.BAD_REQUEST, problem)
    return given
