"""Stand in for a disk without locks: have Linux fail every `flock` of this process and of its children."""

import ctypes
import errno
import platform
import struct
import sys

import pytest

_FLOCK = {"x86_64": 73, "aarch64": 32}.get(platform.machine())
needs_linux = pytest.mark.skipif(sys.platform != "linux" or not _FLOCK, reason="it uses Linux's seccomp")


def break_flock():
    """This cannot be undone, so call it as the `preexec_fn` of a subprocess."""
    instructions = [
        (0x20, 0, 0, 0),  # load the number of the system call
        (0x15, 0, 1, _FLOCK),  # unless it is flock's, skip one instruction
        (0x06, 0, 0, 0x00050000 | errno.ENOLCK),  # fail with "No locks available"
        (0x06, 0, 0, 0x7FFF0000),  # allow
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *instruction) for instruction in instructions))
    program = struct.pack("HP", len(instructions), ctypes.addressof(code))
    prctl = ctypes.CDLL(None).prctl
    no_new_privileges, set_seccomp, by_filter = 38, 22, 2
    assert prctl(no_new_privileges, 1, 0, 0, 0) == 0
    assert prctl(set_seccomp, by_filter, program, 0, 0) == 0
