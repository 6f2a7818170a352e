"""Raptor forward error correction (RFC 5053), through libraptor.

Each method is the C function of much the same name, which raptor.h documents. Bytes go in and
out through any contiguous buffer, without being copied. An error status raises RaptorError.
"""

from ._blocks import Decoder, Encoder, repair_count
from ._library import Progress, RaptorError, Status, Wanted, kernel_name
from ._objects import LapProgress, ObjectDecoder, ObjectEncoder
from ._oti import Oti, SourceBlock

__all__ = [
    "Decoder",
    "Encoder",
    "LapProgress",
    "ObjectDecoder",
    "ObjectEncoder",
    "Oti",
    "Progress",
    "RaptorError",
    "SourceBlock",
    "Status",
    "Wanted",
    "kernel_name",
    "repair_count",
]
