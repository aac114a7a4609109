"""Printers and queues, and their health."""
