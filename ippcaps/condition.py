"""A printer's state and supplies, from a reply that may be sloppy or hostile."""

import re
from dataclasses import dataclass
from typing import Any

from ippcaps import repair
from ippcaps.explain import explain, without_severity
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
)

_IDLE, _PROCESSING, _STOPPED = 3, 4, 5
_MOST = 32  # Reasons, supplies, trays or alerts.
_LOW = 10  # Percent, where the printer does not say.
_COLORANTS = {"black": "#000000", "cyan": "#00ffff", "magenta": "#ff00ff", "yellow": "#ffff00"}
_OUT_OF_PAPER = ("media-empty", "media-needed")
_NOT_A_TRAY = re.compile(r"manual|by-?pass|multi|\bmp\b|^auto$", re.IGNORECASE)  # Empty is their usual state.


@dataclass(frozen=True)
class DeviceStatus:
    state: int
    accepting: bool
    reasons: list[str]  # Empty for "none".
    message: str
    supplies: list[dict[str, Any]]


def read_status(device: Attributes) -> DeviceStatus:
    given = repair.one(device, "printer-state", int)
    state = given if given in (_PROCESSING, _STOPPED) else _IDLE
    words = (word.lower() for word in repair.words(device, "printer-state-reasons"))
    # Our own keywords are not a printer's to use.
    reasons = [
        word
        for word in dict.fromkeys(words)
        if repair.KEYWORD.fullmatch(word)
        and without_severity(word) != "none"
        and not word.startswith("printsvc-")
    ][:_MOST]
    return DeviceStatus(
        state=state,
        accepting=device.first("printer-is-accepting-jobs") is not False,
        reasons=reasons,
        message=_message(device, reasons, stopped=state == _STOPPED),
        supplies=_markers(device) or _supplies(device),
    )


def _message(device: Attributes, reasons: list[str], *, stopped: bool) -> str:
    own = repair.text(device, "printer-state-message")
    errors = [reason for reason in reasons if explain(reason).severity == "error"]
    warnings = [reason for reason in reasons if explain(reason).severity == "warning"]
    telling = [
        reason for reason in errors or warnings or reasons * stopped if without_severity(reason) != "other"
    ]
    if not telling:
        return (_critical_alert(device) or own) if errors or stopped else own
    text = explain(telling[0]).text
    if without_severity(telling[0]) in _OUT_OF_PAPER and (trays := _empty_trays(device)):
        return f"Out of paper in {' and '.join(trays[:3])}."
    if own and own.lower().rstrip(".") not in text.lower() and (errors or stopped):
        return clean_text(f"{text} The printer says: {own}")
    return text


def _in_order(device: Attributes, name: str) -> list[Any]:
    """Parallel lists need their unknown values too, as None."""
    return device[name].all[:_MOST] if name in device else []


def _records(device: Attributes, name: str) -> list[dict[str, str]]:
    """PWG 5100.13's "key=value;" strings, keeping their positions."""
    records = []
    for data in _in_order(device, name):
        line = (
            data.decode(errors="replace")
            if isinstance(data, bytes)
            else data
            if isinstance(data, str)
            else ""
        )
        pairs = (pair.partition("=") for pair in clean_text(line[:1023], 1023).split(";"))
        records.append({key.strip().lower(): value.strip() for key, _, value in pairs})
    return records


def _empty_trays(device: Attributes) -> list[str]:
    names = [
        tray.get("name", "")
        for tray in _records(device, "printer-input-tray")
        if tray.get("level") == "0"
        and not any(_NOT_A_TRAY.search(tray.get(key, "")) for key in ("name", "type"))
    ]
    return [_words(name, " ").removeprefix("input ")[:40] for name in names if name]


def _critical_alert(device: Attributes) -> str:
    descriptions = _in_order(device, "printer-alert-description")
    for index, alert in enumerate(_records(device, "printer-alert")):
        if alert.get("severity") == "critical" and (description := _text_at(descriptions, index)):
            return description
    return ""


def _markers(device: Attributes) -> list[dict[str, Any]]:
    names, types, colors, levels, lows, highs = (
        _in_order(device, f"marker-{name}")
        for name in ("names", "types", "colors", "levels", "low-levels", "high-levels")
    )
    return [
        _supply(
            _text_at(names, index),
            _text_at(types, index),
            _text_at(colors, index),
            _percent_at(levels, index),
            low=_percent_at(lows, index),
            high=_percent_at(highs, index),
        )
        for index in range(max(len(names), len(levels)))
    ]


def _supplies(device: Attributes) -> list[dict[str, Any]]:
    descriptions, supplies = _in_order(device, "printer-supply-description"), []
    for index, record in enumerate(_records(device, "printer-supply")):
        if "type" not in record and "level" not in record:
            continue
        level, capacity = (_number(record.get(key, "")) for key in ("level", "maxcapacity"))
        if capacity is None and record.get("unit") == "percent":
            capacity = 100
        percent = min(100, round(100 * level / capacity)) if level is not None and capacity else None
        colorant, kind = record.get("colorantname", "").lower(), record.get("type", "")
        name = _text_at(descriptions, index)
        if not name and colorant not in ("", "unknown"):
            name = f"{colorant} {_words(kind, ' ')}".strip().capitalize()[:127]
        # RFC 3805: a receptacle's level is the room that is left, so it too is low when it needs attention.
        supplies.append(_supply(name, kind, _COLORANTS.get(colorant, ""), percent))
    return supplies


def _supply(
    name: str, kind: str, color: str, level: int | None, *, low: int | None = None, high: int | None = None
) -> dict[str, Any]:
    kind = _words(kind, "-")[:63] or "other"
    if level is None:
        is_low = False
    elif low == 0 and high is not None and 0 < high < 100:  # CUPS's sign of something that fills up.
        is_low = level >= high
    else:
        is_low = level <= (_LOW if low is None else low)
    return {
        "name": name or kind.replace("-", " ").capitalize(),
        "type": kind,
        "color": color.lower() if re.fullmatch(r"#[0-9A-Fa-f]{6}", color) else "",
        "level": level,
        "low": is_low,
    }


def _words(name: str, separator: str) -> str:
    """Such as "inkCartridge" and "InputTray2" as lower-case words."""
    return separator.join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", name)).lower()


def _text_at(values: list[Any], index: int) -> str:
    data = values[index] if index < len(values) else ""
    return clean_text(" ".join(data[:1023].split()), 127) if isinstance(data, str) else ""


def _percent_at(values: list[Any], index: int) -> int | None:
    data = values[index] if index < len(values) else None
    return data if type(data) is int and 0 <= data <= 100 else None


def _number(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,10}", text) else None
