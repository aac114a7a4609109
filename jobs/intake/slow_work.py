"""Moved to `jobs.slow_work`."""

from jobs.slow_work import for_client, offer_stand_in, require_client

__all__ = ["for_client", "offer_stand_in", "require_client"]
