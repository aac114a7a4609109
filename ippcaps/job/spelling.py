"""Options as CUPS's tools and older clients spell them, put in IPP's own terms."""

from typing import Any

from ippcaps.keywords import COLLATED, IN_ORDER, IN_REVERSE, NO_FINISHING, UNCOLLATED
from ippcodec import Attribute, Attributes, Tag, Value, registry
from ippcodec.media import media_keyword

_MIX_UPS = (
    (Tag.NAME, Tag.KEYWORD),
    (Tag.TEXT, Tag.KEYWORD),
    (Tag.KEYWORD, Tag.NAME),
    (Tag.TEXT, Tag.NAME),
    (Tag.INTEGER, Tag.ENUM),
    (Tag.ENUM, Tag.INTEGER),
)
_COLLATION = {True: COLLATED, False: UNCOLLATED}
_DUPLEX = {
    "none": "one-sided",
    "duplexnotumble": "two-sided-long-edge",
    "duplextumble": "two-sided-short-edge",
}
_ORDER = {"normal": IN_ORDER[0], "reverse": IN_REVERSE[0]}
# Each stands for a standard option, with these values for its own (None: the same).
_ALIASES: dict[str, tuple[str, dict[Any, Any] | None]] = {
    "output-mode": ("print-color-mode", None),
    "pagesize": ("media", None),
    "colormodel": ("print-color-mode", {"gray": "monochrome", "rgb": "color"}),
    "duplex": ("sides", _DUPLEX),
    "collate": ("multiple-document-handling", _COLLATION),
    "outputorder": ("page-delivery", _ORDER),
    "output-order": ("page-delivery", _ORDER),
    "fit-to-page": ("print-scaling", {True: "fit", False: "auto"}),
    "landscape": ("orientation-requested", {True: 4, False: 3}),
}


def standard_forms(options: Attributes) -> dict[str, Attribute | None]:
    """For each option by name, its standard form, or None if it adds nothing to the others."""
    forms: dict[str, Attribute | None] = {}
    taken = set(options.names())
    for option in options:
        form = _without_alias(option)
        if form.name != option.name and (form.name in taken or f"{form.name}-col" in taken):
            forms[option.name] = None
        else:
            forms[option.name] = _tidied(_retagged(form), options)
            taken.add(form.name)
    return forms


def standardised(options: Attributes) -> Attributes:
    return Attributes(form for form in standard_forms(options).values() if form is not None)


def _without_alias(option: Attribute) -> Attribute:
    if option.name.lower() not in _ALIASES or len(option.values) != 1:
        return option
    name, meanings = _ALIASES[option.name.lower()]
    if meanings is None:
        return Attribute(name, option.values)
    given = option.first
    key = (
        {"true": True, "false": False}.get(given.lower(), given.lower()) if isinstance(given, str) else given
    )
    if not isinstance(key, str | bool) or key not in meanings:
        return option
    return Attribute(
        name, [Value(Tag.KEYWORD if isinstance(meanings[key], str) else Tag.ENUM, meanings[key])]
    )


def _retagged(option: Attribute) -> Attribute:
    """Printers are less forgiving than the matcher of a name for a keyword, or an integer for an enum."""
    known = registry.lookup(option.name)
    for given, meant in _MIX_UPS:
        wrong = known and given not in known.syntaxes and meant in known.syntaxes
        if wrong and any(value.tag == given for value in option.values):
            values = [Value(meant, value.data) if value.tag == given else value for value in option.values]
            return Attribute(option.name, values)
    return option


def _tidied(option: Attribute, others: Attributes) -> Attribute | None:
    given = option.all
    if [value.tag for value in option.values] in ([Tag.NO_VALUE], [Tag.DEFAULT]):
        return None
    if option.name == "finishings" and given == [NO_FINISHING] and "finishings-col" in others:
        return None
    if not all(isinstance(word, str) and len(word) <= 255 for word in given):
        return option
    if option.name == "job-sheets" and len(given) == 2:  # CUPS names a sheet for each end of the job.
        return Attribute(option.name, [option.values[given[0] == "none"]])
    if option.name == "page-set":  # No standard has it, so clients give it any syntax.
        return Attribute(option.name, [Value(Tag.KEYWORD, word.lower()) for word in given])
    if option.name == "media" and len(given) == 1 and (keyword := media_keyword(given[0])):
        return Attribute(option.name, [Value(Tag.KEYWORD, keyword)])
    return option
