"""A row of every table, made from the models, so that a new table is tried without anybody's doing."""

import uuid
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import models

from jobs.models.money import MoneyField
from jobs.states import State
from printsvc.backup import restoring, saving

SAMPLES = {
    MoneyField: Decimal("-1234567.0125"),
    models.BooleanField: True,
    models.DateTimeField: datetime(2026, 3, 29, 1, 30, 0, 123456, UTC),
    models.DateField: date(2024, 2, 29),
    models.JSONField: {"żółć": [1, None, "x"]},
    models.UUIDField: uuid.UUID(int=7),
    models.BinaryField: b"\0\xff",
    models.FloatField: 0.1,
    models.IntegerField: State.COMPLETED.value,  # A restore leaves a job in this state alone.
    models.Field: "é'\"",
}
MADE_BY_MIGRATE = ("ContentType", "Permission", "Group_permissions", "User_user_permissions")
RENEWED = (
    "Heartbeat",
    "revision",
    "status_revision",
    "config_changed_at",
    "state_changed_at",
)  # By a restore.


@pytest.fixture
def committed(django_db_setup, django_db_blocker):
    """Not `transactional_db`, which forbids the connection to the backup's own database."""
    with django_db_blocker.unblock():
        yield
        call_command("flush", interactive=False)


def row_of(model):
    return model._base_manager.first() or model._base_manager.create(
        **{
            field.name: row_of(field.related_model)
            if field.is_relation
            else next(sample for kind, sample in SAMPLES.items() if isinstance(field, kind))
            for field in model._meta.fields
            if not isinstance(field, models.AutoField)
        }
    )


@pytest.mark.database  # On PostgreSQL, the rows go to SQLite and come back.
def test_backup_and_restore_keep_a_row_of_every_table(committed, spool_dir, tmp_path):
    tables = [
        m for m in apps.get_models(include_auto_created=True) if m.__name__ not in MADE_BY_MIGRATE + RENEWED
    ]

    def everything():
        return {
            model._meta.label: [
                {name: value for name, value in row.items() if name not in RENEWED}
                for row in model._base_manager.values()
            ]
            for model in tables
        }

    for model in tables:
        row_of(model)
    before = everything()
    saving.save(tmp_path / "backup.tar")
    call_command("flush", interactive=False)
    assert all(before.values()) and not any(everything().values())
    restoring.restore(tmp_path / "backup.tar", replace=False)
    assert everything() == before
