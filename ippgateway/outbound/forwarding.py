"""Taking a job in flight as far as it can go now. Where it stands is read from its rows, never remembered."""

import logging
from contextlib import suppress

from django.conf import settings
from django.db import Error as DatabaseError

from ippgateway.outbound import devices, following, pacing, refusals, sending
from jobs.delivery import conversion, outcomes, retries
from jobs.delivery.lease import Lease, LeaseLost, stopping
from jobs.models import Step
from jobs.models.jobs import Turn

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


def _work(lease: Lease) -> None:
    polled, just_sent = False, None
    while lease.held:
        job, upcoming = lease.job, lease.upcoming
        if upcoming and upcoming.step == Step.CREATING:
            with devices.connected(lease.printer) as client:
                if not refusals.withdraw_empty_job(lease, client, upcoming):
                    lease.record(upcoming, step=Step.READY)
        elif lease.at_printer and not polled:
            following.follow(lease, just_sent=just_sent)
            polled, just_sent = True, None
        elif lease.at_printer and not pacing.may_send_more(lease):
            pacing.wait(lease)
            polled = False
        elif outcomes.is_over(job):
            outcomes.conclude(lease)
        elif stopping.is_set():
            lease.pause(0)
        elif job.turn != Turn.ALONE:
            retries.rejoin(lease)
        elif upcoming is None:
            conversion.prepare(lease)
        elif upcoming.step == Step.RASTERISE:
            conversion.rasterise(lease, upcoming)
        else:
            sending.send(lease, upcoming)
            polled, just_sent = False, upcoming if upcoming.step == Step.SENT else None


def _recover(lease: Lease) -> None:
    """A fault of our own must neither send a document again nor block the printer for ever."""
    why = "The server met an error of its own, which is in its log."
    with lease.writing() as job:
        lease.reread()
        if not lease.at_printer and outcomes.is_over(job):
            outcomes.conclude(lease)
        elif not lease.at_printer:
            retries.try_again(lease, why)
        elif job.attempts + 1 >= settings.MAX_ATTEMPTS:
            outcomes.unknown(lease, why)
        else:
            lease.record(job, attempts=job.attempts + 1)
            lease.pause(2.0)
