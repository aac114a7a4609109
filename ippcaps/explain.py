"""IPP's keywords in plain words: why a printer or a job is as it is, and what an option's value means."""

import re
from typing import Any, NamedTuple

from ippcaps.keywords import IN_ORDER, IN_REVERSE
from ippcodec import Attributes, Range, Resolution, registry
from ippcodec.media import media_name, media_size
from ippcodec.validity import clean_text


class Explanation(NamedTuple):
    text: str  # A sentence.
    advice: str  # What to do next, or "".
    severity: str  # "info", "warning" or "error".


_SUFFIXES = {"-error": "error", "-warning": "warning", "-report": "info"}
_LOOK = "Look at the printer's display."
_AGAIN = "Send the job again."
_EXPORT = "Save the document as a PDF and print that."
_RESUME = "An operator can resume it."

# Keywords (separated by spaces), what they mean, and what to do. A suffix outranks the severity here.
_ERRORS = (
    ("media-empty", "Out of paper.", "Load paper. Printing resumes by itself."),
    ("media-needed", "The printer needs paper.", "Load the paper that the job asks for."),
    ("media-jam", "Paper is jammed.", "Clear the jam and close the covers."),
    ("toner-empty", "Out of toner.", "Replace the toner cartridge."),
    ("marker-supply-empty", "Out of ink or toner.", "Replace the empty cartridge."),
    ("marker-ink-empty", "Out of ink.", "Replace the empty cartridge."),
    ("marker-supply-missing toner-missing", "A cartridge is missing.", "Put the cartridge in."),
    ("marker-waste-full", "The waste container is full.", "Empty or replace it."),
    ("developer-empty", "Out of developer.", "Replace the developer unit."),
    ("opc-life-over", "The drum is worn out.", "Replace the drum."),
    ("cover-open", "A cover is open.", "Close it."),
    ("door-open interlock-open", "A door is open.", "Close it."),
    ("input-tray-missing", "A paper tray is missing.", "Push the tray in."),
    ("output-tray-missing", "The output tray is missing.", "Put the tray back."),
    ("output-area-full", "The output tray is full.", "Take the printed pages out."),
    ("stapler-empty", "Out of staples.", "Refill the stapler."),
    ("stapler-jam", "The stapler is jammed.", "Clear the stapler."),
    ("fuser-over-temp", "The printer is too hot.", "Let it cool down."),
    ("interpreter-resource-unavailable", "The printer lacks a font or a form that it needs.", _LOOK),
    (
        "offline timed-out",
        "The printer does not answer.",
        "Check that it is on and connected. Jobs wait for it.",
    ),
    ("shutdown", "The printer is switched off.", "Switch it on. Jobs wait for it."),
    ("other", "The printer needs attention.", _LOOK),
    ("aborted-by-system", "The job could not be printed.", ""),
    ("job-completed-with-errors errors-detected", "The printer reported errors.", "Check the pages."),
    ("document-format-error", "The document is damaged.", _EXPORT),
    ("document-unprintable-error", "The printer could not print the document.", _EXPORT),
    ("unsupported-document-format", "This kind of document cannot be printed.", _EXPORT),
    ("document-password-error", "The document is protected by a password.", "Print a copy without one."),
    (
        "document-permission-error document-security-error",
        "The document may not be printed.",
        "Ask its author.",
    ),
    ("document-access-error", "The document could not be fetched.", "Check its address."),
    (
        "compression-error unsupported-compression",
        "The document could not be unpacked.",
        "Send it uncompressed.",
    ),
    ("submission-interrupted", "The document did not arrive in full.", _AGAIN),
    (
        "unsupported-attributes-or-values resources-are-not-supported",
        "The printer refused the job's options.",
        "Print with other options.",
    ),
    ("conflicting-attributes", "The job's options do not go together.", "Print with other options."),
    ("account-closed account-authorization-failed", "The printer refused the account.", "Ask an admin."),
    ("account-limit-reached", "The account has reached its limit at the printer.", "Ask an admin."),
    ("account-info-needed", "The printer wants an account for this job.", "Print again with an account."),
    ("printsvc-too-many-attempts", "The printer failed on this job again and again.", _EXPORT),
    ("printsvc-document-missing", "The document is no longer on the server.", _AGAIN),
    (
        "printsvc-certificate-changed",
        "The printer's certificate has changed.",
        "If the printer was updated or replaced, an admin can trust the new certificate.",
    ),
    (
        "printsvc-device-changed",
        "Another device answers at the printer's address.",
        "Jobs wait until the printer is back, or an admin accepts the replacement.",
    ),
    (
        "printsvc-credentials-refused",
        "The printer refused the user name or password.",
        "An admin can correct them.",
    ),
    (
        "printsvc-tls-failed",
        "A secure connection to the printer failed.",
        "If the printer is old, an admin can allow old TLS for it.",
    ),
    ("printsvc-no-printer", "The queue has no printer.", "An admin can add one to the queue."),
)
_WARNINGS = (
    ("media-low", "Paper is running low.", "Add paper soon."),
    ("toner-low", "Toner is running low.", "Have a new cartridge ready."),
    ("marker-supply-low", "Ink or toner is running low.", "Have a new cartridge ready."),
    ("marker-ink-almost-empty", "Ink is running low.", "Have a new cartridge ready."),
    ("marker-waste-almost-full", "The waste container is almost full.", "Have a new one ready."),
    ("developer-low", "Developer is running low.", "Have a new developer unit ready."),
    ("opc-near-eol", "The drum is nearly worn out.", "Have a new drum ready."),
    ("output-area-almost-full", "The output tray is almost full.", "Take the printed pages out."),
    ("stapler-almost-empty", "Staples are running low.", "Have more ready."),
    ("fuser-under-temp", "The printer is warming up.", ""),
    ("spool-area-full", "The printer has no room for another job yet.", ""),
    ("paused", "Printing is paused.", _RESUME),
    ("moving-to-paused", "Printing will pause after this job.", _RESUME),
    ("hold-new-jobs", "New jobs are being held.", "An operator can release them."),
    ("stopping", "The printer is stopping.", ""),
    ("stopped-partly printer-stopped-partly", "Part of the printer has stopped.", _LOOK),
    (
        "printer-stopped service-off-line",
        "Waiting for the printer.",
        "The job prints when the printer is back.",
    ),
    ("resources-are-not-ready", "The paper for this job is not loaded.", "Load it, or print on other paper."),
    (
        "job-completed-with-warnings warnings-detected",
        "There are warnings about this job.",
        "Check the pages.",
    ),
    (
        "printsvc-outcome-unknown",
        "It is not known whether this job printed.",
        "Look at the printer, then choose “It printed” or “Print again”.",
    ),
    (
        "printsvc-unconfirmed",
        "The printer took the job but did not confirm that it printed.",
        "Check the pages.",
    ),
    ("printsvc-held-at-printer", "The printer is holding the job.", "Release it there."),
    ("printsvc-expired", "The job was not released in time.", "Send it again if you still need it."),
)
_NOTES = (
    ("none", "All is well.", ""),
    ("connecting-to-device", "Connecting to the printer.", ""),
    ("identify-printer-requested", "The printer is identifying itself.", ""),
    ("wifi-not-configured", "The printer's Wi-Fi is not set up.", ""),
    ("job-incoming job-data-insufficient job-spooling", "Receiving the document.", ""),
    ("job-queued job-queued-for-marker", "Waiting for its turn.", ""),
    ("job-transforming job-interpreting", "Preparing the document.", ""),
    ("job-outgoing", "Sending to the printer.", ""),
    ("queued-in-device", "Waiting in the printer.", ""),
    ("job-printing", "Printing.", ""),
    ("job-completed-successfully", "Printed.", ""),
    ("job-restartable", "The job can be printed again.", ""),
    ("job-suspended", "The job is suspended.", _RESUME),
    ("job-hold-until-specified", "The job is on hold.", "Release it to print it now."),
    ("job-held-for-review", "The job is held for review.", "An operator can release it."),
    ("job-password-wait", "Waiting for the job's PIN.", "Release the job with its PIN."),
    (
        "printsvc-awaiting-release job-release-wait",
        "Waiting to be released.",
        "Release it when you are at the printer.",
    ),
    ("processing-to-stop-point", "Stopping the job.", ""),
    ("job-canceled-by-user", "Canceled by its owner.", ""),
    ("job-canceled-by-operator", "Canceled by an operator.", ""),
    ("job-canceled-at-device", "Canceled at the printer.", ""),
)
_REASONS = {
    keyword: Explanation(text, advice, severity)
    for severity, rows in (("error", _ERRORS), ("warning", _WARNINGS), ("info", _NOTES))
    for keywords, text, advice in rows
    for keyword in keywords.split()
}


def without_severity(reason: str) -> str:
    return re.sub(r"-(error|warning|report)$", "", reason)


def explain(reason: str) -> Explanation:
    """For a keyword of printer-state-reasons or job-state-reasons."""
    if known := _REASONS.get(reason):
        return known
    stem = without_severity(reason)
    severity = _SUFFIXES.get(reason[len(stem) :], "warning")
    if known := _REASONS.get(stem):
        # CUPS's "offline-report" keeps jobs waiting, whatever its suffix says.
        return known if stem == "offline" else known._replace(severity=severity)
    return Explanation(f"{_sentence(stem) or 'Unknown'}.", "" if severity == "info" else _LOOK, severity)


_PAPERS = {
    "na_letter": "US Letter",
    "na_legal": "US Legal",
    "na_executive": "Executive",
    "na_ledger": "Tabloid",
    "na_invoice": "Statement",
    "na_monarch": "Monarch envelope",
    "na_personal": "Personal envelope",
    "na_a2": "A2 envelope",
    "jpn_hagaki": "Hagaki postcard",
    "jpn_oufuku": "Oufuku postcard",
}
_PAPER_FAMILIES = (
    (r"iso_([ab]\d+|s?ra\d)", "{}"),
    (r"iso_(c\d+|dl)", "{} envelope"),
    (r"jis_(b\d+)", "JIS {}"),
    (r"na_number-(\d+)", "#{} envelope"),
)
_VALUES: dict[str, dict[Any, str]] = {
    "sides": {
        "one-sided": "One-sided",
        "two-sided-long-edge": "Two-sided, long edge",
        "two-sided-short-edge": "Two-sided, short edge",
    },
    "print-color-mode": {
        "color": "Colour",
        "monochrome": "Black and white",
        "auto-monochrome": "Black and white, automatic",
        "process-monochrome": "Black and white, from all inks",
        "bi-level": "Pure black and white",
    },
    "print-quality": {"high": "Best"},
    "print-scaling": {
        "auto-fit": "Shrink to fit",
        "fit": "Fit to page",
        "fill": "Fill the page",
        "none": "Actual size",
    },
    "orientation-requested": {"none": "Automatic"},
    "multiple-document-handling": {
        "separate-documents-collated-copies": "Collated",
        "separate-documents-uncollated-copies": "Not collated",
    },
    "page-set": {"all": "Odd and even", "odd": "Odd pages only", "even": "Even pages only"},
    "page-delivery": dict.fromkeys(("system-specified", *IN_ORDER), "First page first")
    | dict.fromkeys(IN_REVERSE, "Last page first"),
    "job-sheets": {"none": "No cover sheet", "standard": "Cover sheet"},
    "job-hold-until": {"no-hold": "Print now", "indefinite": "Until released", "day-time": "Daytime"},
    "media-source": {"main": "Main tray", "manual": "Manual feed", "by-pass-tray": "Bypass tray"}
    | {
        place: f"{place.capitalize()} tray"
        for place in ("photo", "rear", "side", "top", "bottom", "alternate")
    },
    "media-type": {"stationery": "Plain", "photographic": "Photo", "cardstock": "Card"},
}


def label(attribute_name: str, value: Any) -> str:
    """An option's value for people. An enum may be given by number or by name."""
    name = re.sub(r"-(supported|default|ready)$", "", attribute_name)
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int):
        if name == "number-up":
            return f"{value} page{'s' * (value != 1)} per side"
        value = registry.enum_name(name, value) or value
    if isinstance(value, Resolution):
        dots = str(value.x) if value.x == value.y else f"{value.x} × {value.y}"
        return f"{dots} {'dpi' if value.units == 3 else 'dots/cm'}"
    if isinstance(value, Range):
        return str(value.lower) if value.lower == value.upper else f"{value.lower}–{value.upper}"
    if isinstance(value, Attributes):
        x, y = value.first("x-dimension"), value.first("y-dimension")
        if isinstance(x, int) and isinstance(y, int) and x > 0 and y > 0:
            return _paper(media_name(x, y))
        return ", ".join(label(member.name, data) for member in value for data in value.all(member.name))
    if not isinstance(value, str):
        return "" if value is None else str(value)
    return _keyword(name, value)


def _keyword(name: str, word: str) -> str:
    if known := _VALUES.get(name, {}).get(word):
        return known
    if word == "auto":
        return "Automatic"
    if name in ("media", "media-size-name") and media_size(word):
        return _paper(word)
    if name in ("finishings", "finishing-template"):
        found = re.fullmatch(r"(staple|punch|bind|edge-stitch|fold|trim)-(.+)", word)
        return f"{_sentence(found[1])}, {_sentence(found[2]).lower()}" if found else _sentence(word)
    if name == "media-type" and (found := re.fullmatch(r"(stationery|photographic)-(.+)", word)):
        return _sentence(found[2]) + " photo" * (found[1] == "photographic")
    if name.endswith(("-id", "-name")):  # Somebody's own text.
        return clean_text(word)
    return _sentence(word)


def _paper(keyword: str) -> str:
    stem, _, size = keyword.rpartition("_")
    if stem in _PAPERS:
        return _PAPERS[stem]
    for pattern, wording in _PAPER_FAMILIES:
        if found := re.fullmatch(pattern, stem):
            return wording.format(found[1].upper())
    measure = f"{size[:-2].replace('x', ' × ')} {size[-2:]}"
    title = _sentence(re.sub(r"-?[\d.]+x[\d.]+(mm|in)?$", "", stem.partition("_")[2]))
    title = re.sub(r"\b(Hp|2?l)\b", lambda found: found[0].upper(), title)  # Photo L and 2L.
    return clean_text(f"{title} ({measure})" if title and title != "Index" else measure)


def _sentence(keyword: str) -> str:
    """Such as "com.hp.brochure-matte" and "heavyGlossy" as words."""
    words = re.sub(r"^(com|org|net)\.[a-z0-9]+[.-]", "", clean_text(keyword))
    words = re.sub(r"(?<=[a-z])[A-Z](?=[a-z])", lambda found: f" {found[0].lower()}", words)
    words = " ".join(re.sub(r"[-_]", " ", words).split())
    return words[:1].upper() + words[1:]
