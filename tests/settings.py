"""The product's own settings, with a throwaway data folder and none of the developer's variables."""

import atexit
import os
import shutil
import tempfile

for name in [name for name in os.environ if name.startswith("PRINTSVC_")]:
    del os.environ[name]

_data = tempfile.mkdtemp(prefix="printsvc-test-")
atexit.register(shutil.rmtree, _data, ignore_errors=True)
os.environ["PRINTSVC_DATA_DIR"] = _data
if url := os.environ.get("TEST_DATABASE_URL"):
    os.environ["PRINTSVC_DATABASE_URL"] = url

from printsvc.settings import *  # noqa: E402, F403
from printsvc.settings import DATABASES  # noqa: E402

os.environ.pop("PRINTSVC_DATABASE_URL", None)
if not url:
    # A file, not memory: threads share it, with the same locking as in production.
    DATABASES["default"]["TEST"] = {"NAME": os.path.join(_data, "test.sqlite3")}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # Or each of Django's test clients would list the static files first.
