"""The address of any Python buffer. ctypes alone would have to copy a read-only one."""

from __future__ import annotations

import ctypes
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typing_extensions import Buffer

_SIMPLE, _WRITABLE = 0, 1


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
        _get_buffer(self._pin, view, _WRITABLE if writable else _SIMPLE)
        self.address, self.length = ctypes.c_void_p(view.buf), ctypes.c_size_t(view.len)
        ctypes.pythonapi.PyBuffer_Release(ctypes.byref(view))

    def release(self) -> None:
        self._pin.release()
