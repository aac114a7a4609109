"""Backups. One is a tar file: `manifest.json`, `database.sqlite3`, and files under `spool/` and `tls/`.

The rows are in SQLite whatever the installation uses. So the ordinary migrations bring an old backup up to
date, and a backup moves an installation from one kind of database to the other.
"""

FORMAT = 1
MANIFEST = "manifest.json"
DATABASE = "database.sqlite3"


class BackupError(Exception):
    pass
