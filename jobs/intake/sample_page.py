"""A page that shows whether a printer works, sent the way any job is."""

from django.utils import timezone

from jobs.errors import NotPossible
from jobs.fleet import printers
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.models import Job
from jobs.people import access
from jobs.people.access import Actor, Role


def submit(actor: Actor, printer_name: str, door: str) -> Job:
    access.require(actor, Role.ADMIN)
    printer = printers.by_name(printer_name)
    views = printers.queue_views(printer)
    if not views:
        raise NotPossible(f"{printer.name} is in no queue. Add it to one first.")
    queue = min((v.queue for v in views), key=lambda q: (not q.accepting, q.paused, q.requires_release, q.id))
    lines = [
        "printsvc test page",
        "==================",
        "",
        f"Printer:  {printer.name}",
        f"Model:    {printer.make_and_model}",
        f"Queue:    {queue.name}",
        f"Sent by:  {actor.name}, {timezone.localtime():%Y-%m-%d %H:%M %Z}",
        "",
        "ABCDEFGHIJKLMNOPQRSTUVWXYZ abcdefghijklmnopqrstuvwxyz 0123456789",
        "Accents: àéîõü ÀÉÎÕÜ ñ ç ß ø å   Signs: € £ ¥ § ° ±",
        "",
        "░" * 16 + "▒" * 16 + "▓" * 16 + "█" * 16,
    ]
    upload = Upload(["\n".join(lines).encode()], "test-page.txt", "text/plain")
    request = submission.JobRequest(queue.name, door, "Test page", printer=printer)
    return submission.submit(actor, request, [upload]).job
