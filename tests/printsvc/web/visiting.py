"""Visiting pages with Django's test client."""

import html
import re

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from jobs.delivery import dispatch, outcomes
from jobs.models import Delivery, Step
from tests.support import domain
from tests.support.documents import pdf

HELD = {"job-hold-until": "indefinite"}


def client_of(actor=None, **options):
    client = Client(**options)
    if actor:
        client.force_login(actor.user)
    return client


def words(response):
    """What a reader sees."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def upload(content=None, name="report.pdf"):
    return SimpleUploadedFile(name, pdf() if content is None else content)


def print_form(queue="office", **fields):
    return {"queue": queue, "key": "first", "document": upload()} | fields


def poll(client, url, earlier):
    """Ask as the live region of the `earlier` response would."""
    name, version = re.search(r'<div id="([^"]+)" class="live" data-live="(\w+)"', earlier.text).groups()
    headers = {"HX-Request": "true", "HX-Trigger": name, "X-Live-Version": version}
    return client.get(url, headers=headers | {"Referer": f"http://testserver{url}"})


def in_doubt(actor):
    """A job whose worker lost the printer after sending it."""
    job = domain.submit(actor, "office")
    lease = dispatch.claim(job.queue_id)
    Delivery.objects.create(job=job, number=1, size=1, attributes={}, step=Step.SENDING)
    outcomes.unknown(lease, "The printer fell silent.")
    return job
