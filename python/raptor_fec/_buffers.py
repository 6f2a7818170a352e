"""Passing any Python buffer to C. ctypes alone would have to copy a read-only one."""

from __future__ import annotations

import ctypes
import functools
import sys
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from ._signals import uninterrupted

if TYPE_CHECKING:
    from typing_extensions import Buffer

    # ctypes passes it as a pointer. While it lives, its buffer can be neither freed nor resized.
    Pin = bytes | ctypes.Array[ctypes.c_char]

_SIMPLE, _WRITABLE = 0, 1
# Copying a read-only view of up to so many bytes is quicker than asking for its address.
_MAX_COPIED = 4096
# An array of no length fits any buffer.
_Start = ctypes.c_char * 0
pin_bytearray = _Start.from_buffer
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


# Prototypes of our own, since any package can set the argument types of those in `pythonapi`.
_get_buffer = ctypes.PYFUNCTYPE(
    ctypes.c_int, ctypes.py_object, ctypes.POINTER(_View), ctypes.c_int
)(("PyObject_GetBuffer", ctypes.pythonapi))
_release_buffer = ctypes.PYFUNCTYPE(None, ctypes.POINTER(_View))(
    ("PyBuffer_Release", ctypes.pythonapi)
)
_new_bytes = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t)(
    ("PyBytes_FromStringAndSize", ctypes.pythonapi)
)


def unwritten_bytes(length: int) -> bytes:
    """Bytes for C to fill, which take no memory until then. `bytes(length)` may write zeros."""
    if length > sys.maxsize:
        raise MemoryError
    unwritten: bytes = _new_bytes(None, length)
    return unwritten


def readable(buffer: Buffer) -> tuple[Pin, ctypes.c_size_t]:
    """A pointer and a length."""
    if type(buffer) is bytes:
        return buffer, ctypes.c_size_t(len(buffer))
    pin, length = pin_readable(buffer)
    return pin, ctypes.c_size_t(length)


def pin_readable(buffer: Buffer) -> tuple[Pin, int]:
    if type(buffer) is bytearray:
        return pin_bytearray(buffer), len(buffer)
    view = memoryview(buffer)
    if view.c_contiguous and not view.readonly:
        return _Start.from_buffer(view), view.nbytes
    if view.c_contiguous and view.nbytes <= _MAX_COPIED:
        return view.tobytes(), view.nbytes
    return _pin_by_address(view, _SIMPLE), view.nbytes


def writable(buffer: Buffer) -> tuple[Pin, ctypes.c_size_t]:
    """A pointer and a length."""
    view = memoryview(buffer)
    is_fit = view.c_contiguous and not view.readonly
    pin = _Start.from_buffer(view) if is_fit else _pin_by_address(view, _WRITABLE)
    return pin, ctypes.c_size_t(view.nbytes)


def borrowed(buffer: Buffer) -> tuple[Pin, ctypes.c_size_t]:
    """As `readable`, but never a copy."""
    view = memoryview(buffer)
    return _pin_by_address(view, _SIMPLE), ctypes.c_size_t(view.nbytes)


def _pin_by_address(view: memoryview, flags: int) -> Pin:
    """It raises BufferError if the view is not as the flags ask."""
    fields = _View()
    uninterrupted(
        functools.partial(_get_buffer, view, fields, flags),
        functools.partial(_release_buffer, fields),
    )
    pin = _Start.from_address(fields.buf or 0)
    pin.__dict__["view"] = view
    return pin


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
