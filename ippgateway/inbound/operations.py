"""The table of operations. operations-supported is derived from it."""

from ippcodec import GroupTag
from ippcodec import Operation as Op
from ippgateway import fetch
from ippgateway.inbound import (
    job_control,
    job_queries,
    notifications,
    printer_attributes,
    printer_control,
    printing,
    set_operations,
    subscriptions,
)
from ippgateway.inbound.call import Entry, Target
from ippgateway.inbound.permissions import admin, anyone, job_owner, job_viewer, operator, queue_user
from jobs.catalog import QueueView

SERVER, QUEUE, QUEUES = Target.SERVER, Target.QUEUE, Target.QUEUES
JOB, JOB_OR_QUEUE = Target.JOB, Target.JOB_OR_QUEUE

_OPTIONS = (GroupTag.JOB,)
_TEMPLATES = (GroupTag.SUBSCRIPTION,)
_NEW_JOB = _OPTIONS + _TEMPLATES


def _fetching(view: QueueView) -> bool:
    return bool(fetch.schemes())


TABLE: dict[int, Entry] = {
    # Making jobs
    Op.PRINT_JOB: Entry(printing.print_job, QUEUE, queue_user, _NEW_JOB),
    Op.PRINT_URI: Entry(printing.print_uri, QUEUE, queue_user, _NEW_JOB, offered=_fetching),
    Op.VALIDATE_JOB: Entry(printing.validate_job, QUEUE, queue_user, _NEW_JOB),
    Op.CREATE_JOB: Entry(printing.create_job, QUEUE, queue_user, _NEW_JOB),
    Op.SEND_DOCUMENT: Entry(printing.send_document, JOB, job_owner),
    Op.SEND_URI: Entry(printing.send_uri, JOB, job_owner, offered=_fetching),
    Op.CLOSE_JOB: Entry(printing.close_job, JOB, job_owner),
    # Jobs
    Op.GET_JOB_ATTRIBUTES: Entry(job_queries.get_job_attributes, JOB, job_viewer),
    Op.GET_JOBS: Entry(job_queries.get_jobs, QUEUES, queue_user),
    Op.CANCEL_JOB: Entry(job_control.cancel_job, JOB_OR_QUEUE, job_owner),
    Op.CANCEL_MY_JOBS: Entry(job_control.cancel_my_jobs, QUEUES, queue_user),
    Op.HOLD_JOB: Entry(job_control.hold_job, JOB, job_owner, _OPTIONS),
    Op.RELEASE_JOB: Entry(job_control.release_job, JOB, job_owner),
    Op.RESTART_JOB: Entry(job_control.restart_job, JOB, job_owner, _OPTIONS),
    Op.SET_JOB_ATTRIBUTES: Entry(set_operations.set_job_attributes, JOB, job_owner, _OPTIONS),
    Op.CANCEL_JOBS: Entry(job_control.cancel_jobs, QUEUES, operator),
    Op.PURGE_JOBS: Entry(job_control.purge_jobs, QUEUES, operator),
    # Queues
    Op.GET_PRINTER_ATTRIBUTES: Entry(printer_attributes.get_printer_attributes, QUEUE, anyone),
    Op.IDENTIFY_PRINTER: Entry(
        printer_control.identify, QUEUE, queue_user, offered=printer_control.identify_actions
    ),
    Op.PAUSE_PRINTER: Entry(printer_control.pause, QUEUE, operator),
    Op.RESUME_PRINTER: Entry(printer_control.resume, QUEUE, operator),
    Op.ENABLE_PRINTER: Entry(printer_control.accept_jobs, QUEUE, operator),
    Op.DISABLE_PRINTER: Entry(printer_control.reject_jobs, QUEUE, operator),
    Op.GET_PRINTER_SUPPORTED_VALUES: Entry(set_operations.get_printer_supported_values, QUEUE, operator),
    Op.SET_PRINTER_ATTRIBUTES: Entry(
        set_operations.set_printer_attributes, QUEUE, admin, (GroupTag.PRINTER,)
    ),
    # Subscriptions. Each belongs to whoever made it, which is checked where it is loaded.
    Op.CREATE_PRINTER_SUBSCRIPTIONS: Entry(subscriptions.create_for_printer, QUEUES, queue_user, _TEMPLATES),
    Op.CREATE_JOB_SUBSCRIPTIONS: Entry(subscriptions.create_for_job, QUEUES, queue_user, _TEMPLATES),
    Op.GET_SUBSCRIPTION_ATTRIBUTES: Entry(subscriptions.get_one, QUEUES, queue_user),
    Op.GET_SUBSCRIPTIONS: Entry(subscriptions.get_several, QUEUES, queue_user),
    Op.RENEW_SUBSCRIPTION: Entry(subscriptions.renew, QUEUES, queue_user, _TEMPLATES),
    Op.CANCEL_SUBSCRIPTION: Entry(subscriptions.cancel, QUEUES, queue_user),
    Op.GET_NOTIFICATIONS: Entry(notifications.get_notifications, QUEUES, queue_user),
    # CUPS's own
    Op.CUPS_GET_DEFAULT: Entry(printer_attributes.get_default, SERVER, anyone),
    Op.CUPS_GET_PRINTERS: Entry(printer_attributes.get_printers, SERVER, anyone),
    Op.CUPS_GET_CLASSES: Entry(printer_attributes.get_classes, SERVER, anyone),
    Op.CUPS_ACCEPT_JOBS: Entry(printer_control.accept_jobs, QUEUE, operator),
    Op.CUPS_REJECT_JOBS: Entry(printer_control.reject_jobs, QUEUE, operator),
    Op.CUPS_MOVE_JOB: Entry(job_control.move_job, JOB_OR_QUEUE, operator, _OPTIONS),
    Op.CUPS_SET_DEFAULT: Entry(printer_control.set_default, QUEUE, admin),
}
