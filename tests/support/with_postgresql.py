"""Run a command with TEST_DATABASE_URL set to a PostgreSQL server that lasts as long as it does."""

import os
import subprocess
import sys

from tests.support.programs import postgresql

if __name__ == "__main__":
    with postgresql() as server:
        status = subprocess.call(sys.argv[1:], env=os.environ | {"TEST_DATABASE_URL": server.url})
    sys.exit(status)
