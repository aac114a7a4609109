"""Comparing what the server says of each job with what the printers printed."""

import re
from collections import Counter, defaultdict
from datetime import datetime
from itertools import groupby

from tests.support.fake_printer import CANCELED

UNKNOWN = "printsvc-outcome-unknown"
_SETTLING = 0.5  # Seconds between the server's last question and its verdict.


def outcome(job):
    if UNKNOWN in job["state_reasons"]:
        return "unknown"
    return "unconfirmed" if "printsvc-unconfirmed" in job["state_reasons"] else job["state"]


def is_true(sent, job, copies):
    """Whether a job's end is honest, given how often its document came out."""
    match outcome(job):
        case "completed" | "unconfirmed":
            return copies == 1
        case "canceled":
            return sent.canceled and copies <= ("may have printed" in job["state_message"])
        case "aborted":
            return copies == 0 and sent.file_removed and "printsvc-document-missing" in job["state_reasons"]
        case "unknown":
            return copies <= 1
    return False  # It is stuck.


def tells_how_much(sent, job, sides):
    """Whether the end of a job on the paced printer is honest, given how many of its sides came out."""
    message = job["state_message"]
    if said := re.search(r"Up to (\d+)", message):
        honest = sides <= int(said[1])
    elif said := re.search(r"The printer counted (\d+)", message):
        honest = sides == int(said[1])
    else:
        honest = sides == 0 or "Some or all of it may have printed" in message
    match outcome(job):
        case "completed" | "unconfirmed":
            return sides == sent.pages
        case "canceled":
            return honest and sent.canceled
        case "aborted":
            return honest and sent.damaged
        case "unknown":
            return honest
    return False


def audit_tray(rig, by_name):
    """The paced printer's sheets: no job's come from two tries, and they lie in the order of submission."""
    tries = [job for job, _ in groupby(rig.paced.tray, key=lambda sheet: sheet.job.name)]
    names = [name.split()[0] for name in tries]
    sides = Counter(sheet.job.name.split()[0] for sheet in rig.paced.tray)
    ours = [sent for sent in rig.sent if by_name.get(sent.name, {}).get("queue") == "paced"]
    breaches = [
        f"{sent.name} has {sides[sent.name]} sides out, and is {job['state']}: {job['state_message']}"
        for sent in ours
        if not tells_how_much(sent, job := by_name[sent.name], sides[sent.name])
    ]
    if names != [sent.name for sent in ours if sides[sent.name]]:
        breaches.append(f"the paced printer's jobs came out twice or out of order: {names}")
    return breaches


def could_have_said(rig, job):
    """Whether the printer held a clear record of the job's last try when the server gave up."""
    events = rig.api("GET", f"jobs/{job['id']}/events/?page_size=500").json()["results"]
    times = defaultdict(list)
    for event in events:
        times[event["type"]].append(datetime.fromisoformat(event["created_at"]).timestamp())
    began, gave_up = max(times["job.processing"]), max(times["job.outcome_unknown"])
    records = [r for p in rig.printers.values() for r in p.every_job if r.name.split()[0] == job["name"]]
    # A job that was withdrawn once it had begun is the one record that tells nothing.
    return any(
        began < record.known_since < gave_up - _SETTLING and record.known_until > gave_up
        for record in records
        if not (record.state == CANCELED and record.began)
    )


def audit(rig):
    """The count of each outcome, and every breach of the promise."""
    printed = defaultdict(list)
    for printer in rig.printers.values():
        for record in printer.printed:
            printed[record.name.split()[0]].append(record)
    jobs = rig.jobs()
    by_name = {job["name"]: job for job in jobs}
    breaches = [
        f"{name} became {count} jobs" for name, count in Counter(j["name"] for j in jobs).items() if count > 1
    ]
    breaches += [f"{name} was never sent whole" for name in by_name.keys() - {sent.name for sent in rig.sent}]
    breaches += audit_tray(rig, by_name)
    counts = Counter()
    for sent in rig.sent:
        job, copies = by_name.get(sent.name), printed[sent.name]
        if any(copy.format == "application/pdf" and copy.document != sent.document for copy in copies):
            breaches.append(f"{sent.name} came out changed")
        if job is None:
            if sent.job_id or copies:
                breaches.append(f"{sent.name} is lost")
            continue
        counts[outcome(job)] += 1
        if job["queue"] == "paced":
            continue
        if sent.job_id not in (None, job["id"]) or not is_true(sent, job, len(copies)):
            breaches.append(
                f"job {job['id']} came out {len(copies)} times, and is {job['state']}: {job['state_message']}"
            )
        elif outcome(job) == "unknown":
            counts["unknown, and had printed"] += len(copies)
            if could_have_said(rig, job):
                breaches.append(
                    f"job {job['id']} is unknown, though its printer knew: {job['state_message']}"
                )
    return counts, breaches
