"""The address of any Python buffer. ctypes alone would have to copy a read-only one."""

from __future__ import annotations

import ctypes
import functools
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from ._signals import uninterrupted

if TYPE_CHECKING:
    from typing_extensions import Buffer

_SIMPLE, _WRITABLE = 0, 1
_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


class _View(ctypes.Structure):
    """CPython's Py_buffer."""

    _fields_ = [
        ("buf", ctypes.c_void_p),
        ("obj", ctypes.c_void_p),
        ("len", ctypes.c_ssize_t),
        ("itemsize", ctypes.c_ssize_t),
        ("readonly", ctypes.c_int),
        ("ndim", ctypes.c_int),
        ("unused", ctypes.c_void_p * 5),
    ]


_get_buffer = ctypes.PYFUNCTYPE(
    ctypes.c_int, ctypes.py_object, ctypes.POINTER(_View), ctypes.c_int
)(("PyObject_GetBuffer", ctypes.pythonapi))


class Pinned:
    """Keeps a buffer alive and unresizable. In a call, it stands for a pointer and a length."""

    def __init__(self, buffer: Buffer, *, writable: bool = False) -> None:
        self._pin = memoryview(buffer)
        view = _View()
        uninterrupted(
            functools.partial(_get_buffer, self._pin, view, _WRITABLE if writable else _SIMPLE),
            functools.partial(ctypes.pythonapi.PyBuffer_Release, ctypes.byref(view)),
        )
        self.address, self.length = ctypes.c_void_p(view.buf), ctypes.c_size_t(view.len)


def takes_buffer(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Keeps an exception's traceback from holding the caller's buffer, which would pin it."""

    @functools.wraps(function)
    def wrapper(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        try:
            return function(*args, **kwargs)
        except BaseException as error:
            del args, kwargs
            traceback.clear_frames(error.__traceback__)
            raise

    return wrapper
