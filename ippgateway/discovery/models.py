from django.db import models


class DiscoveredPrinter(models.Model):
    """What a device announced. A suggestion for an admin, or a hint to where a lost printer has gone."""

    service = models.CharField(max_length=255, unique=True)  # The full DNS-SD name.
    name = models.CharField(max_length=63)
    uri = models.CharField(max_length=1023)
    make_and_model = models.CharField(max_length=127, blank=True)
    location = models.CharField(max_length=127, blank=True)
    uuid = models.CharField(max_length=64, blank=True)
    seen_at = models.DateTimeField()
