"""`printsvc`, able to kill or freeze itself at an exact step. The product itself has no such hooks.

A file named STEP.SIGNAL in the folder $TRIGGERS arms a step. The first process to get there removes it.
"first-side" is when half of the first side may be sent, and "mid-stream" when the third has been drawn.
There SIGNAL may also be FAIL or PAUSE.
"""

import os
import pkgutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import django

from tests.support.programs import wait_until

CLIENT = "ippgateway.outbound.client:PrinterClient"
# name: (what has the function, the function, whether before or after it)
STEPS = {
    "checked": ("jobs.intake.submission", "validate", "after"),
    "spooled": ("jobs.storage.spool", "sync", "after"),
    "before-commit": ("jobs.lifecycle", "begin", "after"),
    "before-answer": ("jobs.intake.submission", "submit", "after"),
    "claimed": ("jobs.delivery.dispatch", "claim", "after"),
    "planned": ("jobs.delivery.conversion", "prepare", "after"),
    "converted": ("printrender", "make", "after"),
    "before-create-job": (CLIENT, "create_job", "before"),
    "after-create-job": (CLIENT, "create_job", "after"),
    "before-send-document": (CLIENT, "send_document", "before"),
    "after-send-document": (CLIENT, "send_document", "after"),
    "before-print-job": (CLIENT, "print_job", "before"),
    "after-print-job": (CLIENT, "print_job", "after"),
    "following": (CLIENT, "job", "after"),
    "before-completion": ("jobs.delivery.outcomes", "printed", "before"),
    "completing": ("jobs.delivery.outcomes", "printed", "after"),  # With its job and printer locked.
}


def _strike(step):
    for number in (signal.SIGKILL, signal.SIGSTOP):
        with suppress(FileNotFoundError):
            Path(os.environ["TRIGGERS"], f"{step}.{number.name}").unlink()
            signal.raise_signal(number)


def _arm(step, owner, name, when):
    real = getattr(owner, name)

    def armed(*arguments, **options):
        if when == "before":
            _strike(step)
        result = real(*arguments, **options)
        if when == "after" and (result is not None or name != "claim"):
            _strike(step)
        return result

    setattr(owner, name, armed)


def _arm_stream(draft_class, error_class):
    real = draft_class._grown

    def armed(step):
        return any(Path(os.environ["TRIGGERS"]).glob(f"{step}.*"))

    def strike(step):
        time.sleep(0.7)  # For what is drawn to get out.
        _strike(step)
        with suppress(FileNotFoundError):
            Path(os.environ["TRIGGERS"], f"{step}.FAIL").unlink()
            raise error_class("document-unprintable-error", "The harness damaged it.")
        wait_until(lambda: not Path(os.environ["TRIGGERS"], f"{step}.PAUSE").exists(), timeout=120)

    def grown(draft, sides, size):
        if sides == 1 and draft.part.impressions > 3 and armed("first-side"):
            draft._release(max(draft.ready, size // 2))
            strike("first-side")
        real(draft, sides, size)
        if sides == 3 and armed("mid-stream"):
            strike("mid-stream")

    draft_class._grown = grown


def arm():
    os.environ["DJANGO_SETTINGS_MODULE"] = "printsvc.settings"
    django.setup()
    for step, (owner, name, when) in STEPS.items():
        _arm(step, pkgutil.resolve_name(owner), name, when)
    _arm_stream(*map(pkgutil.resolve_name, ("jobs.delivery.drafts:Draft", "printrender:DocumentError")))


if __name__ == "__main__":
    arm()
    pkgutil.resolve_name("printsvc.cli:main")()
