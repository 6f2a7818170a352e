"""Loading libraptor, and calling it."""

from __future__ import annotations

import ctypes
import ctypes.util
import operator
import os
import sys
from pathlib import Path
from typing import TypeVar

from ._statuses import ErrorStatus


def _installed() -> list[str]:
    """The names under which the system's library may load."""
    if sys.platform == "win32":
        # ctypes does not look in PATH for a bare name, but find_library does.
        names = ["raptor.dll", "libraptor.dll"]
        return [*filter(None, map(ctypes.util.find_library, names)), *names]
    return ["libraptor.0.dylib" if sys.platform == "darwin" else "libraptor.so.0"]


def _load() -> ctypes.CDLL:
    """The library that RAPTOR_LIBRARY names, or else the package's own, or else the system's."""
    names = [str(path) for path in Path(__file__).parent.glob("libraptor.*")] + _installed()
    problems = []
    for name in [os.environ["RAPTOR_LIBRARY"]] if "RAPTOR_LIBRARY" in os.environ else names:
        try:
            return ctypes.CDLL(name)
        except OSError as error:
            problems.append(str(error))
    place = "in a folder on PATH" if sys.platform == "win32" else "where the system looks"
    raise ImportError(
        f"install libraptor {place}, or set RAPTOR_LIBRARY to its full path: {problems[0]}"
    )


library = _load()
library.raptor_status_message.restype = ctypes.c_char_p
library.raptor_kernel_name.restype = ctypes.c_char_p


_ERRORS: dict[int, int] = {status.value: status for status in ErrorStatus}


class RaptorError(Exception):
    """An error. `status` is an ErrorStatus, or a plain int if the library is newer than this."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = _ERRORS.get(status, status)

    def __str__(self) -> str:
        return str(library.raptor_status_message(self.status), "ascii")


def kernel_name() -> str:
    """The XOR kernel in use."""
    return str(library.raptor_kernel_name(), "ascii")


_Integer = TypeVar("_Integer", bound="ctypes._SimpleCData[int]")


def checked(kind: type[_Integer], number: int) -> _Integer:
    """ctypes would wrap a number that does not fit, and so turn ESI 2**32 into 0.

    An object's `__index__` could give another number each time. So an argument that is used twice
    goes through `operator.index` first.
    """
    number = operator.index(number)
    converted = kind(number)
    if converted.value != number:
        raise OverflowError(f"{number} is out of range")
    return converted


def u32(number: int) -> int | ctypes.c_uint32:
    """ctypes passes a plain int as a C int, and quicker than any of its own types."""
    if type(number) is int and 0 <= number <= 0x7FFF_FFFF:
        return number
    return checked(ctypes.c_uint32, number)


def size(number: int) -> ctypes.c_size_t:
    return checked(ctypes.c_size_t, number)


def call(name: str, *arguments: object) -> None:
    """Calls raptor_<name>, and raises its status if that is an error."""
    status = getattr(library, f"raptor_{name}")(*arguments)
    if status < 0:
        raise RaptorError(status)
