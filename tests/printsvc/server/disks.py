import contextlib
import subprocess

from tests.support import needs


@contextlib.contextmanager
def small_disk(folder, size):
    """A file system that can really fill. The lab keeps the mount to itself."""
    needs.lab()
    folder.mkdir()
    subprocess.run([needs.program("mount"), "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run([needs.program("umount"), "--lazy", folder], check=True)
