"""Queries that are compiled once, for those that every job makes: building one costs more than running it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models import Expression, QuerySet
from django.utils import timezone

M = TypeVar("M", bound=models.Model)


class Slot(Expression):
    """Stands in a query for a number or a text that is given when it runs."""

    def __init__(self, name: str) -> None:
        super().__init__(models.Field())
        self.name = name

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:  # type: ignore[override]
        return "%s", [self]


NOW = Slot("now")


class Query(Generic[M]):
    """It gives the model's rows, with their annotations. Fields that it leaves out are read on demand."""

    def __init__(self, build: Callable[[], QuerySet[M, Any]]) -> None:
        self._build = build

    @cached_property
    def _compiled(self) -> tuple[Any, str, tuple[Any, ...], dict[int, Any]]:
        compiler: Any = self._build().query.get_compiler(DEFAULT_DB_ALIAS)
        statement, parameters = compiler.as_sql()
        converters = compiler.get_converters([column for column, _, _ in compiler.select])
        return compiler, statement, parameters, converters

    def sql(self, **values: Any) -> tuple[str, list[Any]]:
        _, statement, parameters, _ = self._compiled
        values[NOW.name] = connections[DEFAULT_DB_ALIAS].ops.adapt_datetimefield_value(timezone.now())
        return statement, [values[each.name] if isinstance(each, Slot) else each for each in parameters]

    def all(self, **values: Any) -> list[M]:
        compiler, _, _, converters = self._compiled
        with connections[DEFAULT_DB_ALIAS].cursor() as cursor:
            cursor.execute(*self.sql(**values))
            rows = compiler.apply_converters(cursor.fetchall(), converters)
        fields = [column.target.attname for column, _, alias in compiler.select if not alias]
        found = []
        for row in rows:
            found.append(
                instance := compiler.query.model.from_db(DEFAULT_DB_ALIAS, fields, row[: len(fields)])
            )
            vars(instance).update(zip(compiler.query.annotation_select, row[len(fields) :], strict=True))
        return found

    def first(self, **values: Any) -> M | None:
        return next(iter(self.all(**values)), None)
