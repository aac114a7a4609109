"""Taking a job in flight as far as it can go now. Where it stands is read from its rows, never remembered."""

import logging
from contextlib import suppress

from django.conf import settings
from django.db import Error as DatabaseError

from ippgateway.outbound import devices, following, refusals, sending
from jobs.delivery import conversion, outcomes, retries
from jobs.delivery.lease import Lease, LeaseLost, stopping
from jobs.models import Delivery, Printer, Step

_MAY_HAVE_PRINTED = (Step.SENDING, Step.WITHDRAWING, Step.SENT)

log = logging.getLogger(__name__)


def advance(lease: Lease) -> None:
    with lease:
        try:
            _work(lease)
        except LeaseLost:
            log.warning("job=%d another worker has taken over", lease.job.id)
        except DatabaseError as error:
            log.warning(
                "job=%d waits for the database, and goes on when its lease expires: %s", lease.job.id, error
            )
        except Exception:
            log.exception("job=%d failed unexpectedly", lease.job.id)
            with suppress(LeaseLost):
                _recover(lease)


def _present(lease: Lease) -> Delivery | None:
    return Delivery.objects.filter(job_id=lease.job.id).exclude(step=Step.DONE).first()


def _work(lease: Lease) -> None:
    just_sent = False
    while lease.held:
        printer, delivery = Printer.objects.get(id=lease.job.printer_id or 0), _present(lease)
        if delivery and delivery.step in _MAY_HAVE_PRINTED:
            following.follow(lease, printer, delivery, just_sent=just_sent)
            just_sent = False
        elif delivery and delivery.step == Step.CREATING:
            with devices.connected(printer) as client:
                if not refusals.withdraw_empty_job(lease, client, delivery):
                    lease.record(delivery, step=Step.READY)
        elif lease.job.cancel_reason:
            outcomes.canceled(lease)
        elif stopping.is_set():
            lease.pause(0)
        elif delivery is None:
            conversion.prepare(lease, printer)
        elif delivery.step == Step.RASTERISE:
            conversion.rasterise(lease, printer, delivery)
        else:
            just_sent = sending.send(lease, printer, delivery)


def _recover(lease: Lease) -> None:
    """A fault of our own must neither send a document again nor block the printer for ever."""
    why = "The server met an error of its own, which is in its log."
    with lease.writing() as job:
        delivery = _present(lease)
        if delivery is None or delivery.step not in _MAY_HAVE_PRINTED:
            retries.try_again(lease, why)
        elif job.attempts + 1 >= settings.MAX_ATTEMPTS:
            outcomes.unknown(lease, why)
        else:
            job.attempts += 1
            job.save(update_fields=["attempts"])
            lease.pause(2.0)
