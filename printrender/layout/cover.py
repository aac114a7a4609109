"""The cover sheet: a page of text that says whose job follows."""

from pathlib import Path

from ippcaps.repair import one
from ippcodec import Attributes
from ippcodec.validity import clean_text
from printrender.layout.page_setup import overridden
from printrender.model import Cover

_FROM_THE_JOB = (
    "media",
    "media-col",
    "output-bin",
    "print-color-mode",
    "print-quality",
    "printer-resolution",
)
ENLARGEMENT = 2  # It is set on a smaller page and scaled up, to be read at arm's length.


def ticket_for(job: Attributes) -> Attributes | None:
    """None if the job is to have no cover."""
    asked = one(job, "job-sheets-col", Attributes) or Attributes()
    if asked.first("job-sheets", job.first("job-sheets", "none")) == "none":
        return None
    ticket = Attributes(option for option in job if option.name in _FROM_THE_JOB)
    ticket.put("print-scaling", "fit")
    return overridden(ticket, Attributes(option for option in asked if option.name != "job-sheets"))


def write(cover: Cover, path: Path) -> None:
    fields = {
        "For": cover.user,
        "Job": f"{cover.job_id}: {cover.name}" if cover.name else str(cover.job_id),
        "Queue": cover.queue,
        "Sent": f"{cover.submitted_at:%Y-%m-%d %H:%M %Z}",
    }
    blocks = (f"{label.upper()}\n{' '.join(clean_text(text).split())}\n" for label, text in fields.items())
    path.write_text("\n".join(blocks), encoding="utf-8-sig")
