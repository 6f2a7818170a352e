"""Raptor forward error correction (RFC 5053), through libraptor.

It gets data across a link that loses packets and cannot ask for them again:

    oti, packets = raptor_fec.encode(data, loss=0.2)  # the sender
    data = raptor_fec.decode(oti, packets)  # the receiver, from those that arrived

The data, or *object*, is cut into Z blocks, numbered by SBN. A block is cut into K source symbols
of T bytes, and the sender adds repair symbols. Both kinds are numbered by ESI, and any K of them,
or a few more, give the block back. A packet holds G symbols. The Oti is the sizes that a receiver
must be told first; `oti.to_bytes()` and `Oti.from_bytes` carry it.

A packet does not say which object it belongs to, and another object's packets give wrong bytes with
no error. If you send several objects over one link, put the object's number before each packet.

For more control, use ObjectEncoder and ObjectDecoder. With packets of your own design, use Codec,
or Encoder and Decoder. Bytes go in and out through any buffer that is contiguous in C's order. An
error raises RaptorError. Threads may share a handle, and a signal's handler may close it.
"""

import importlib.metadata

from ._blocks import Decoder, Encoder, repair_count
from ._codec import Codec
from ._decoding import Progress
from ._library import RaptorError, kernel_name
from ._objects import LapProgress, ObjectDecoder, ObjectEncoder
from ._oti import Oti, SourceBlock
from ._simple import TooFewPacketsError, decode, encode
from ._statuses import ErrorStatus, Laps, Status, Wanted
from ._version import check_library_version as _check_library_version

_check_library_version()

try:
    __version__ = importlib.metadata.version("raptor-fec")
except importlib.metadata.PackageNotFoundError:
    # It is run from a checkout.
    __version__ = "0+unknown"

__all__ = [
    "Codec",
    "Decoder",
    "Encoder",
    "ErrorStatus",
    "LapProgress",
    "Laps",
    "ObjectDecoder",
    "ObjectEncoder",
    "Oti",
    "Progress",
    "RaptorError",
    "SourceBlock",
    "Status",
    "TooFewPacketsError",
    "Wanted",
    "decode",
    "encode",
    "kernel_name",
    "repair_count",
]
