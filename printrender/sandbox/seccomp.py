"""Which system calls a process may make. libseccomp knows their numbers on each architecture."""

import ctypes
import errno
import fcntl
import os
import socket
import struct
import termios
from collections.abc import Iterator
from functools import cache

from printrender.sandbox.kernel import prctl

_ALLOW, _FAIL = 0x7FFF0000, 0x00050000  # The second takes an error number. With 0, the call seems to work.
_MASKED_EQUAL, _INT = 7, 0xFFFFFFFF
_SET_SECCOMP, _FILTER = 22, 2
_CLONE_THREAD = 0x10000

# Not here: sockets, new processes, signals to others, tracing, shared memory, keyrings, io_uring, and
# what Landlock does not watch over, such as the mode, times and extended attributes of a file.
_HARMLESS = """
    read write readv writev pread64 pwrite64 preadv pwritev lseek _llseek sendfile sendfile64 copy_file_range
    close close_range dup dup2 dup3 pipe pipe2 eventfd2 memfd_create ftruncate ftruncate64 fsync fdatasync
    stat stat64 lstat lstat64 fstat fstat64 newfstatat fstatat64 statx statfs statfs64 fstatfs fstatfs64
    access faccessat faccessat2 readlink readlinkat getdents getdents64 getcwd chdir fchdir umask fadvise64
    mkdir mkdirat rmdir unlink unlinkat rename renameat renameat2
    brk mmap mmap2 munmap mremap mprotect madvise msync cacheflush
    futex futex_time64 set_robust_list set_tid_address set_thread_area set_tls arch_prctl rseq
    rt_sigaction rt_sigprocmask rt_sigreturn sigreturn sigaltstack restart_syscall exit exit_group
    poll ppoll ppoll_time64 select _newselect pselect6 pselect6_time64 sched_yield sched_getaffinity getcpu
    nanosleep clock_nanosleep clock_nanosleep_time64 clock_gettime clock_gettime64 clock_getres gettimeofday
    time times getrusage getrlimit ugetrlimit uname sysinfo getrandom getpid getppid gettid
    getuid geteuid getgid getegid getuid32 geteuid32 getgid32 getegid32
"""
_FILE_CONTROLS = (
    *(fcntl.F_DUPFD, fcntl.F_DUPFD_CLOEXEC),
    *(fcntl.F_GETFD, fcntl.F_SETFD, fcntl.F_GETFL, fcntl.F_SETFL),
)
_DEVICE_CONTROLS = (termios.FIOCLEX, termios.FIONCLEX, termios.FIONBIO, termios.FIONREAD)
# LibreOffice will not start without a socket in /tmp, by which a second copy would find it. It gets one
# that is bound to nothing. It also sets the modes and times of its own files.
_FEIGNED = "bind listen chmod fchmod fchmodat chown fchown fchownat utime utimes utimensat"

_Rule = tuple[
    int, str, tuple[tuple[int, int, int], ...]
]  # What to do with a call, if argument & mask == value.


class _Condition(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("comparison", ctypes.c_int),
        ("mask", ctypes.c_uint64),
        ("value", ctypes.c_uint64),
    )


def _rules(office: bool) -> Iterator[_Rule]:
    yield from ((_ALLOW, name, ()) for name in _HARMLESS.split())
    for name, flags in (("open", 1), ("openat", 2)):
        # Before Linux 6.2, Landlock lets a file that may only be read be emptied with O_RDONLY | O_TRUNC.
        for mask, value in ((os.O_TRUNC, 0), (os.O_ACCMODE, os.O_WRONLY), (os.O_ACCMODE, os.O_RDWR)):
            yield _ALLOW, name, ((flags, mask, value),)
    for name in ("fcntl", "fcntl64"):
        yield from ((_ALLOW, name, ((1, _INT, command),)) for command in _FILE_CONTROLS)
    yield from ((_ALLOW, "ioctl", ((1, _INT, command),)) for command in _DEVICE_CONTROLS)
    yield _ALLOW, "clone", ((0, _CLONE_THREAD, _CLONE_THREAD),)
    yield _ALLOW, "prlimit64", ((0, _INT, 0),)
    if office:
        yield _ALLOW, "execve", ()
        yield _ALLOW, "socket", ((0, _INT, socket.AF_UNIX), (1, 0xF, socket.SOCK_STREAM))
        yield from ((_FAIL, name, ()) for name in _FEIGNED.split())


@cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL("libseccomp.so.2")
    library.seccomp_init.restype = ctypes.c_void_p
    return library


@cache
def obstacle() -> str:
    """Why calls cannot be filtered here, if they cannot."""
    try:
        prctl(_SET_SECCOMP, _FILTER, 0)
    except OSError as error:
        if error.errno != errno.EFAULT:  # A kernel that has filters gets as far as reading this one.
            return "the kernel offers no seccomp filters"
    try:
        _library()
    except OSError:
        return "libseccomp2 is not installed"
    return ""


@cache
def program(*, office: bool) -> bytes:
    """The filter. Other calls fail as if the kernel lacked them, so that libraries try an older way."""
    library = _library()
    context = ctypes.c_void_p(library.seccomp_init(_FAIL | errno.ENOSYS))
    try:
        for action, name, tests in _rules(office):
            if (number := library.seccomp_syscall_resolve_name(name.encode())) == -1:
                continue
            conditions = (_Condition * len(tests))(
                *(_Condition(at, _MASKED_EQUAL, *rest) for at, *rest in tests)
            )
            _check(library.seccomp_rule_add_array(context, action, number, len(tests), conditions))
        with open(os.memfd_create("filter"), "rb") as file:
            _check(library.seccomp_export_bpf(context, file.fileno()))
            file.seek(0)
            return file.read()
    finally:
        library.seccomp_release(context)


def _check(result: int) -> None:
    if result < 0:
        raise OSError(-result, os.strerror(-result))


def load(instructions: bytes) -> None:
    held = ctypes.create_string_buffer(instructions, len(instructions))
    prctl(_SET_SECCOMP, _FILTER, struct.pack("HP", len(instructions) // 8, ctypes.addressof(held)))
