"""Loading libraptor.so, calling it, and owning its handles."""

from __future__ import annotations

import ctypes
import enum
import operator
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from ._buffers import Pinned

if TYPE_CHECKING:
    from typing_extensions import Self

MAX_SOURCE_SYMBOLS = 8192


def _load() -> ctypes.CDLL:
    """The library that RAPTOR_LIBRARY names, or else the package's own, or else the system's."""
    installed = {"win32": ["raptor.dll", "libraptor.dll"], "darwin": ["libraptor.0.dylib"]}
    names = [str(path) for path in Path(__file__).parent.glob("libraptor.*")]
    names += installed.get(sys.platform, ["libraptor.so.0"])
    problems = []
    for name in [os.environ["RAPTOR_LIBRARY"]] if "RAPTOR_LIBRARY" in os.environ else names:
        try:
            return ctypes.CDLL(name)
        except OSError as error:
            problems.append(str(error))
    raise ImportError(f"install libraptor, or set RAPTOR_LIBRARY to its path: {problems[0]}")


_library = _load()
_library.raptor_status_message.restype = ctypes.c_char_p
_library.raptor_kernel_name.restype = ctypes.c_char_p


class Status(enum.IntEnum):
    """The statuses that are not errors."""

    OK = 0
    NEED_MORE = 1
    DUPLICATE = 2
    UNNEEDED = 3
    BLOCK_COMPLETE = 4
    OBJECT_COMPLETE = 5
    DEFERRED = 6
    LAP_COMPLETE = 101


class Wanted(enum.IntEnum):
    """Which source symbols to list: all that are missing, or a smallest set that is enough."""

    MISSING = 0
    NEEDED = 1


class Progress(NamedTuple):
    """The symbols that a block holds, and the fewest more that it needs."""

    source: int
    repair: int
    needed: int


class RaptorError(Exception):
    """An error status. `status` is its RAPTOR_ERR_* value."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        return str(_library.raptor_status_message(self.status), "ascii")


def kernel_name() -> str:
    """The XOR kernel in use."""
    return str(_library.raptor_kernel_name(), "ascii")


_Integer = TypeVar("_Integer", bound="ctypes._SimpleCData[int]")


def checked(kind: type[_Integer], number: int) -> _Integer:
    """ctypes would wrap a number that does not fit, and so turn ESI 2**32 into 0."""
    value = kind(operator.index(number))
    if value.value != number:
        raise OverflowError(f"{number} is out of range")
    return value


def u32(number: int) -> ctypes.c_uint32:
    return checked(ctypes.c_uint32, number)


def size(number: int) -> ctypes.c_size_t:
    return checked(ctypes.c_size_t, number)


def call(name: str, *arguments: object) -> int:
    """Calls raptor_<name>, and returns its status unless that is an error."""
    flat: list[object] = []
    for argument in arguments:
        flat += (argument.address, argument.length) if isinstance(argument, Pinned) else (argument,)
    status: int = getattr(_library, f"raptor_{name}")(*flat)
    if status < 0:
        raise RaptorError(status)
    return status


class Handle:
    """Frees itself on close(), at the end of a `with`, or when it is collected.

    Calls release the GIL, so a lock makes the threads that share a handle take turns.
    """

    _kind: str

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._pointer = ctypes.c_void_p()
        self._borrowed: dict[object, Pinned] = {}
        self._free: Callable[[ctypes.c_void_p], object] = getattr(
            _library, f"raptor_{self._kind}_free"
        )

    def _create(self, name: str, *arguments: object) -> None:
        call(f"{self._kind}_{name}", *arguments, ctypes.byref(self._pointer))

    def _call(self, name: str, *arguments: object) -> int:
        with self._lock:
            if not self._pointer:
                raise ValueError("the handle is closed")
            return call(f"{self._kind}_{name}", self._pointer, *arguments)

    def _call_and_borrow(
        self, key: object, buffer: Pinned | None, name: str, *arguments: object
    ) -> None:
        """Makes a call after which the library holds `buffer` in place of what it held before."""
        with self._lock:
            self._call(name, *arguments)
            self._borrowed.pop(key, None)
            if buffer:
                self._borrowed[key] = buffer

    def close(self) -> None:
        """Frees the handle, and lets go of the buffers that it borrowed."""
        if hasattr(self, "_free"):
            with self._lock:
                self._free(self._pointer)
                self._pointer = ctypes.c_void_p()
                while self._borrowed:
                    self._borrowed.popitem()[1].release()

    __del__ = close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("a handle cannot be copied or pickled")
