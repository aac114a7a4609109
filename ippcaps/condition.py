"""A printer's state and supplies, from a reply that may be sloppy or hostile."""

import re
from dataclasses import dataclass

from ippcaps import identity, repair, supplies
from ippcaps.explain import explain, without_severity
from ippcaps.records import MOST, in_order, number, records, text_at, words
from ippcodec import Attributes
from ippcodec.validity import clean_text

STATUS_NAMES = (
    "printer-state",
    "printer-state-reasons",
    "printer-state-message",
    "printer-is-accepting-jobs",
    "printer-up-time",
    "printer-alert",
    "printer-alert-description",
    "printer-input-tray",
    "printer-supply",
    "printer-supply-description",
    "marker-names",
    "marker-types",
    "marker-colors",
    "marker-levels",
    "marker-low-levels",
    "marker-high-levels",
    "media-ready",
    "media-col-ready",
    *identity.NAMES,
)

_IDLE, _PROCESSING, _STOPPED = 3, 4, 5
_OUT_OF_PAPER = ("media-empty", "media-needed")
_BYPASS = re.compile(r"manual|by-?pass|multi|\bmpt?\b", re.IGNORECASE)  # Empty is its usual state.
_SOME_PAPER = -3  # prtInputCurrentLevel


@dataclass(frozen=True)
class DeviceStatus:
    state: int
    accepting: bool
    reasons: list[str]  # Empty for "none".
    message: str
    supplies: list[supplies.Supply]


@dataclass(frozen=True)
class _Tray:
    name: str
    level: int | None
    bypass: bool

    @property
    def has_paper(self) -> bool:
        return self.level == _SOME_PAPER or (self.level or 0) > 0


def read_status(device: Attributes) -> DeviceStatus:
    given = repair.one(device, "printer-state", int)
    state = given if given in (_PROCESSING, _STOPPED) else _IDLE
    given_reasons = (word.lower() for word in repair.words(device, "printer-state-reasons"))
    # Our own keywords are not a printer's to use.
    reasons = [
        word
        for word in dict.fromkeys(given_reasons)
        if repair.KEYWORD.fullmatch(word)
        and without_severity(word) != "none"
        and not word.startswith("printsvc-")
    ][:MOST]
    trays = _trays(device)
    reasons = _without_empty_bypass(reasons, trays, stopped=state == _STOPPED)
    return DeviceStatus(
        state=state,
        accepting=device.first("printer-is-accepting-jobs") is not False,
        reasons=reasons,
        message=_message(device, reasons, trays, stopped=state == _STOPPED),
        supplies=supplies.read(device),
    )


def _without_empty_bypass(reasons: list[str], trays: list[_Tray], *, stopped: bool) -> list[str]:
    """Printers say media-empty of any one tray."""
    empty = [reason for reason in reasons if without_severity(reason) == "media-empty"]
    if not empty or not _only_bypass_is_empty(trays, unless_unknown=stopped or "media-empty-error" in empty):
        return reasons
    others = [reason for reason in reasons if reason not in empty]
    if stopped and not any(explain(reason).severity == "error" for reason in others):
        return [*others, "media-needed-error"]  # A job is waiting for the bypass.
    return others


def _only_bypass_is_empty(trays: list[_Tray], *, unless_unknown: bool) -> bool:
    proper = [tray for tray in trays if not tray.bypass]
    if any(tray.level == 0 for tray in proper) or not any(t.bypass and not t.has_paper for t in trays):
        return False
    if any(tray.has_paper for tray in proper):
        return True
    return bool(proper) and not unless_unknown and any(tray.level == 0 for tray in trays)


def _message(device: Attributes, reasons: list[str], trays: list[_Tray], *, stopped: bool) -> str:
    own = repair.text(device, "printer-state-message")
    errors = [reason for reason in reasons if explain(reason).severity == "error"]
    warnings = [reason for reason in reasons if explain(reason).severity == "warning"]
    telling = [
        reason for reason in errors or warnings or reasons * stopped if without_severity(reason) != "other"
    ]
    if not telling:
        return _readable(_critical_alert(device) or own) if errors or stopped else own
    text = explain(telling[0]).text
    if without_severity(telling[0]) in _OUT_OF_PAPER and (
        empty := [tray.name for tray in trays if tray.level == 0 and tray.name and not tray.bypass]
    ):
        return f"Out of paper in {' and '.join(empty[:3])}."
    if own and own.lower().rstrip(".") not in text.lower() and (errors or stopped):
        return clean_text(f"{text} The printer says: {own}")
    return text


def _readable(said: str) -> str:
    """HP's alerts are keywords, such as "cartridgeMissing"."""
    return f"{words(said).capitalize()}." if re.fullmatch(r"[a-z]+([A-Z][a-z]+)+", said) else said


def _trays(device: Attributes) -> list[_Tray]:
    return [
        _Tray(
            words(name).removeprefix("input ")[:40],
            number(tray, "level"),
            any(_BYPASS.search(text) for text in (name, words(name), tray.get("type", ""))),
        )
        for tray in records(device, "printer-input-tray")
        if (name := tray.get("name", "")).lower() != "auto"
    ]


def _critical_alert(device: Attributes) -> str:
    descriptions = in_order(device, "printer-alert-description")
    for index, alert in enumerate(records(device, "printer-alert")):
        if alert.get("severity") == "critical" and (description := text_at(descriptions, index)):
            return description
    return ""
