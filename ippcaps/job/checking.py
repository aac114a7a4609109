"""Whether a queue can do what a job asks, with the reasons in plain words."""

import difflib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Any

from ippcaps import sizes
from ippcaps.job import conflicts
from ippcaps.job.spelling import standard_forms, standardised
from ippcaps.job.ticket import resolve
from ippcaps.offer import SELECTORS, Offer
from ippcodec import Attribute, Attributes, Range, Tag, Value, registry, to_json, validity
from ippcodec.matching import Fault, Mismatch, match
from ippcodec.validity import clean_text

_MAX_VALUES = 2000  # In all. Each may be compared with hundreds of supported ones.
_MAX_PROBLEMS, _MAX_QUOTED = 50, 8
_EVERY = [Range(1, 2**31 - 1)]


@dataclass(frozen=True)
class Problem:
    path: str  # Such as "media-col.media-size".
    message: str
    supported: list[Any] = field(default_factory=list)  # Plain JSON values.
    change: str = ""  # If it breaks a printer's constraint: what is done instead, as a warning for the job.
    plain: str = ""  # The message without keywords, where there is one for people.


@dataclass
class Verdict:
    """A conflict or a malformed option is always refused. For other problems, fidelity decides."""

    accepted: Attributes = field(default_factory=Attributes)  # As it came, less what is unsupported.
    unsupported: Attributes = field(default_factory=Attributes)
    problems: list[Problem] = field(default_factory=list)
    conflict: bool = False
    malformed: bool = False

    @property
    def changes(self) -> list[str]:
        return [problem.change for problem in self.problems if problem.change]


def check(requested: Attributes, offer: Offer) -> Verdict:
    if unreadable := _unreadable(requested):
        return Verdict(problems=[unreadable], malformed=True)
    forms = standard_forms(requested)
    standard = Attributes(form for form in forms.values() if form is not None)
    found = match(standard, offer.limits, offer.rules, names=offer.options)
    faults = {mismatch.fault for mismatch in found.mismatches}
    verdict = Verdict(conflict=Fault.CONFLICT in faults, malformed=Fault.MISSING in faults)
    verdict.problems = [_problem(mismatch, offer) for mismatch in found.mismatches[:_MAX_PROBLEMS]]

    for option in requested:
        form = forms[option.name]
        if form is None or form.name not in found.unsupported:
            # It will be sent back to clients, so an invalid spelling gives way to the standard one.
            kept = form if validity.problem(option) else option
            if kept is not None and requested.all(option.name):
                verdict.accepted.set(kept)
        elif form.name in found.accepted:
            verdict.accepted.set(found.accepted[form.name])
            verdict.unsupported.set(found.unsupported[form.name])
        else:
            refused = found.unsupported[form.name]
            as_given = form is not option and refused.tag != Tag.UNSUPPORTED
            verdict.unsupported.set(option if as_given else Attribute(option.name, refused.values))

    for name, message in _disorder(standard):
        verdict.malformed = True
        _refuse(verdict, requested[name], Problem(name, message))
    if 0 in standard.all("finishings"):  # No enum is 0 (RFC 8011 5.1.5), and the name is lost.
        verdict.malformed = True
        verdict.problems = [problem for problem in verdict.problems if problem.path != "finishings"]
        _refuse(verdict, requested["finishings"], _unnumbered_finishing(offer))
    if _two_sizes(verdict.accepted.first("media-col")):
        verdict.conflict = True
        message = "media-size and media-size-name name different sizes. Send only one of them."
        _refuse(verdict, requested["media-col"], Problem("media-col.media-size-name", message))
    if offer.constraints:
        _constrain(verdict, offer)
    return verdict


def _constrain(verdict: Verdict, offer: Offer) -> None:
    """Among the job's options and the enforced ones. Defaults and unasked paper wait for the printer."""
    ticket = resolve(verdict.accepted, defaults=Attributes(), enforced=offer.imposed, origins=True)
    for change in conflicts.changes(ticket, offer.constraints):
        before = standardised(verdict.accepted)
        verdict.accepted = change.applied_to(before)
        for option in before:
            if option != verdict.accepted.get(option.name):
                verdict.unsupported.set(option)
        problem = Problem(change.path, f"{change.conflict}.", change=change.warning, plain=f"{change.plain}.")
        verdict.problems.append(problem)


def _unnumbered_finishing(offer: Offer) -> Problem:
    numbers = offer.attributes.all("finishings-supported")
    names = [registry.enum_name("finishings", number) or number for number in numbers]
    choices = _quoted([f"{number} ({name})" for number, name in zip(numbers, names, strict=True)])
    message = f"finishings came as 0, which is what lp sends for a name. Give its number: {choices}."
    return Problem("finishings", message, names)


def _refuse(verdict: Verdict, option: Attribute, problem: Problem) -> None:
    verdict.accepted.remove(option.name)
    verdict.unsupported.set(option)
    verdict.problems.append(problem)


def _levels(options: Attributes, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Attributes]]:
    yield path, options
    for option in options:
        for value in option.values:
            if isinstance(value.data, Attributes):
                yield from _levels(value.data, (*path, option.name))


def _unreadable(requested: Attributes) -> Problem | None:
    count = 0
    for path, level in _levels(requested):
        seen = set()
        for option in level:
            count += len(option.values)
            if option.name in seen:
                where = _dotted((*path, option.name))
                return Problem(where, f"{where} is given twice.")
            if count > _MAX_VALUES:
                return Problem(
                    _dotted((*path, option.name)), f"The options have more than {_MAX_VALUES} values."
                )
            seen.add(option.name)
    return None


def _disorder(options: Attributes) -> Iterator[tuple[str, str]]:
    """RFC 8011 5.2.7, and PWG 5100.6 for overrides."""
    if not _ascending(_ranges(options, "page-ranges")):
        yield "page-ranges", "page-ranges must start at 1 or later, be in ascending order and not overlap."
    overrides = [entry for entry in options.all("overrides") if isinstance(entry, Attributes)]
    if not all(_ascending(_ranges(entry, name)) for entry in overrides for name in SELECTORS):
        yield (
            "overrides",
            "The ranges in overrides must start at 1 or later, be in ascending order and not overlap.",
        )
    elif any(set(entry.names()) <= set(SELECTORS) for entry in overrides):
        yield "overrides", "Each of the overrides must set at least one option for its pages."
    elif _overlapping(overrides):
        yield "overrides", "Two of the overrides apply to the same page."


def _ranges(options: Attributes, name: str) -> list[Range]:
    return [data for data in options.all(name) if isinstance(data, Range)]


def _ascending(ranges: Sequence[Range]) -> bool:
    return all(1 <= r.lower <= r.upper for r in ranges) and all(
        a.upper < b.lower for a, b in pairwise(ranges)
    )


def _overlapping(overrides: Sequence[Attributes]) -> bool:
    scopes = [
        (
            _ranges(entry, "pages"),
            _ranges(entry, "document-numbers") or _ranges(entry, "document-number") or _EVERY,
            _ranges(entry, "document-copies") or _EVERY,
        )
        for entry in overrides
    ]
    return any(
        all(map(_meet, scope, other)) for index, scope in enumerate(scopes) for other in islice(scopes, index)
    )


def _meet(first: Sequence[Range], second: Sequence[Range]) -> bool:
    return any(a.lower <= b.upper and b.lower <= a.upper for a in first for b in second)


def _two_sizes(media_col: object) -> bool:
    """PWG 5100.7 forbids both members, but clients send entries of media-col-database back whole."""
    if not isinstance(media_col, Attributes):
        return False
    size, named = sizes.of_media_col(media_col), sizes.named(media_col.first("media-size-name"))
    return bool(size and named and not sizes.same(size, named))


def _problem(mismatch: Mismatch, offer: Offer) -> Problem:
    name, path = mismatch.path[-1], _dotted(mismatch.path)
    switch = len(mismatch.supported) == 1 and mismatch.supported[0].data is True
    supported = [] if switch else _plain("" if mismatch.fault is Fault.UNKNOWN else name, mismatch.supported)
    choices = f" Supported: {_quoted(supported)}." if supported else ""
    if mismatch.fault is Fault.CONFLICT:
        message = (
            f"{path} cannot be used together with {' or '.join(mismatch.rivals)}. Send only one of them."
        )
    elif mismatch.fault is Fault.MISSING:
        message = f"{path} is required."
    elif mismatch.fault is Fault.UNKNOWN:
        if len(mismatch.path) == 1:
            supported = list(offer.options)
        close = difflib.get_close_matches(name[:64].lower().replace("_", "-"), list(map(str, supported)), n=1)
        message = f"This queue does not support {path}." + "".join(
            f" Did you mean {other}?" for other in close
        )
    elif mismatch.fault is Fault.SEVERAL:
        message = f"{path} takes only one value."
    elif mismatch.fault is Fault.SYNTAX:
        message = f"{path} has the wrong kind of value.{choices}"
    elif name in offer.enforced and supported:
        message = f"This queue always uses {_quoted(supported)} for {path}."
    else:
        message = f"This queue does not support {_quoted(_plain(name, mismatch.values))} for {path}.{choices}"
    return Problem(path, message, supported)


def _plain(name: str, values: Sequence[Value]) -> list[Any]:
    if not values:
        return []
    (plain,) = to_json(Attributes([Attribute(name or "names", list(values))])).values()
    return plain if isinstance(plain, list) else [plain]


def _quoted(values: Sequence[Any]) -> str:
    shown = [clean_text(_written(value), 100) for value in values[:_MAX_QUOTED]]
    return ", ".join(shown) + (f" and {len(values) - _MAX_QUOTED} more" if len(values) > _MAX_QUOTED else "")


def _written(value: Any) -> str:
    if isinstance(value, dict):
        if value.keys() == {"lower", "upper"}:
            return f"{value['lower']}-{value['upper']}"
        return "{" + " ".join(f"{name}={_written(member)}" for name, member in value.items()) + "}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _dotted(path: Sequence[str]) -> str:
    return clean_text(".".join(path))
