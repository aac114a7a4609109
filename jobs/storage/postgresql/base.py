"""Django's backend, with a health check of pooled connections that costs no round trip."""

import select
from typing import Any

from django.db.backends.postgresql import base


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        while True:
            connection = super().get_new_connection(conn_params)
            # A server says nothing on an idle connection, unless it is closing it.
            farewell = select.poll()
            farewell.register(connection.fileno(), select.POLLIN)
            if not self.pool or not farewell.poll(0):
                return connection
            connection.close()
            self.pool.putconn(connection)  # Which makes another.
