"""The data folder: where it is, and the secret key kept in it."""

import os
import secrets
import tempfile
from pathlib import Path

from printsvc.config import ConfigError

CHECKOUT = Path(__file__).resolve().parent.parent


def default() -> Path:
    """`data` in a checkout, else the user's data folder, so that the current folder never matters."""
    if (CHECKOUT / "manage.py").exists():
        return CHECKOUT / "data"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "printsvc"


def make(folder: Path, variable: str) -> Path:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigError(f"{variable}: cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise ConfigError(f"{variable}: cannot write to the folder {folder}")
    return folder


def secret_key(folder: Path) -> str:
    """Read the key, making it first if need be. Processes that start together agree on one."""
    path = folder / "secret-key"
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
                draft.write(secrets.token_urlsafe(50))
                draft.flush()
                os.fsync(draft.fileno())
                os.link(draft.name, path)
    except FileExistsError:
        pass
    except OSError as error:
        raise ConfigError(f"PRINTSVC_DATA_DIR: cannot write {path}: {error.strerror}") from None
    return path.read_text().strip()
