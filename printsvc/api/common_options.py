"""The print options that most programs need, for the reference page and the OpenAPI document."""

import json
from typing import Any

# Each has its purpose, and values to show.
OPTIONS: dict[str, tuple[str, list[Any]]] = {
    "copies": ("How many", [2]),
    "sides": ("Duplex", ["one-sided", "two-sided-long-edge", "two-sided-short-edge"]),
    "media": ("Paper size", ["A4", "letter", "4x6", "iso_a3_297x420mm"]),
    "print-color-mode": ("Colour", ["color", "monochrome", "auto"]),
    "page-ranges": ("Which pages", ["1-3,7"]),
    "number-up": ("Pages on a side", [1, 2, 4]),
    "orientation-requested": ("Which way up", ["portrait", "landscape"]),
    "print-scaling": ("Size on the paper", ["auto", "fit", "fill", "none"]),
    "print-quality": ("Quality", ["draft", "normal", "high"]),
    "finishings": ("Staples and holes", ["staple", ["staple-top-left", "punch"]]),
    "media-col": (
        "Tray, type, or a size in hundredths of a millimetre",
        [
            {"media-source": "tray-2", "media-type": "labels"},
            {"media-size": {"x-dimension": 6200, "y-dimension": 2900}},
        ],
    ),
    "job-hold-until": ("Wait to be released, or for a time", ["indefinite", "night"]),
    "job-priority": ("From 1 to 100; higher goes first", [80]),
}


def spelled(values: list[Any]) -> str:
    return ", ".join(f"`{json.dumps(value)}`" for value in values)


def as_markdown() -> str:
    rows = [f"| `{name}` | {purpose} | {spelled(values)} |" for name, (purpose, values) in OPTIONS.items()]
    return "\n".join(["| In `attributes` | | Such as |", "|---|---|---|", *rows])
