"""Bytes to packets and back, in two calls."""

from __future__ import annotations

import ctypes
import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ._buffers import readable, takes_buffer, unwritten_bytes
from ._library import RaptorError, library
from ._objects import PAYLOAD_ID_LEN, ObjectDecoder, ObjectEncoder
from ._oti import Oti, with_plain_ints
from ._statuses import ErrorStatus, Laps, Status

if TYPE_CHECKING:
    from typing_extensions import Buffer

# `decode` makes room for the data once one part in so many has arrived.
_FIRST_PART = 16
_OF_NO_USE = Status.DUPLICATE, Status.UNNEEDED
_NOT_THE_PACKETS_FAULT = ErrorStatus.OUT_OF_MEMORY, ErrorStatus.INTERNAL


class TooFewPacketsError(RaptorError):
    """`decode` ran out of packets. Its `status` is Status.NEED_MORE.

    `complete_blocks` of the object's `blocks` were decoded, and at least `needed_symbols` more
    symbols would have been needed. `refused_packets` were malformed, or did not fit the OTI. Most
    packets of another object are not refused.
    """

    def __init__(
        self, complete_blocks: int, blocks: int, needed_symbols: int, refused_packets: int
    ) -> None:
        super().__init__(Status.NEED_MORE)
        self.args = complete_blocks, blocks, needed_symbols, refused_packets
        self.complete_blocks = complete_blocks
        self.blocks = blocks
        self.needed_symbols = needed_symbols
        self.refused_packets = refused_packets

    def __str__(self) -> str:
        refused = f"; {self.refused_packets} packets were refused" if self.refused_packets else ""
        return (
            f"too few packets: {self.complete_blocks} of {self.blocks} blocks are complete, "
            f"and at least {self.needed_symbols} more symbols are needed{refused}"
        )


@takes_buffer
def encode(
    data: Buffer,
    loss: float = 0.2,
    *,
    failure: float = 1e-6,
    payload_size: int = 1400,
    max_block_size: int = 0,
    max_sub_block_size: int = 0,
    max_symbols_per_packet: int = 0,
) -> tuple[Oti, Iterator[bytes]]:
    """Returns the OTI, which the receiver must be told, and the packets to send.

    There are so many that, if each is lost with a chance of `loss`, `decode` fails with a chance of
    at most `failure`. A packet is a 4-byte header and up to `payload_size` bytes. Packets are made
    as they are taken, so leave `data` unchanged until then. The last three arguments are the
    receivers' limits, as in `Oti.choose`.
    """
    with memoryview(data) as view:
        oti, symbols_per_packet = Oti.choose(
            view.nbytes,
            loss,
            failure=failure,
            payload_size=payload_size,
            max_block_size=max_block_size,
            max_sub_block_size=max_sub_block_size,
            max_symbols_per_packet=max_symbols_per_packet,
        )
    encoder = ObjectEncoder(oti, data)
    try:
        encoder.set_laps(Laps.SAME)
        encoder.set_protection(symbols_per_packet, loss, failure)
    except RaptorError:
        encoder.close()
        raise
    return oti, _packets_of(encoder, symbols_per_packet * oti.symbol_size)


def _packets_of(encoder: ObjectEncoder, payload_size: int) -> Iterator[bytes]:
    """No other thread or handler can reach the encoder, so this does without its lock."""
    next_packet = library.raptor_object_encoder_next_packet
    packet = ctypes.create_string_buffer(PAYLOAD_ID_LEN + payload_size)
    length = ctypes.c_size_t()
    # ctypes would otherwise convert these for every packet.
    handle = ctypes.c_void_p.from_param(encoder._pointer.value)
    capacity = ctypes.c_size_t.from_param(len(packet))
    arguments = handle, ctypes.byref(packet), capacity, ctypes.byref(length)
    with encoder:
        while not (status := next_packet(*arguments)):
            yield packet.raw[: length.value]
        encoder._unless_error(status)


def decode(oti: Oti, packets: Iterable[Buffer]) -> bytes:
    """Returns the data, from its packets in any order. It takes no more of them than it needs.

    A malformed packet is skipped. If the packets run out, it raises TooFewPacketsError.

    Give it this object's packets only; the package's help says why.
    """
    oti = with_plain_ints(oti)
    oti.validate()
    if not oti.transfer_length:
        return b""
    rest = iter(packets)
    first, refused = _first_part(oti, rest)
    data = unwritten_bytes(oti.transfer_length)
    with ObjectDecoder(oti) as decoder:
        decoder._call("set_buffer", *readable(data))
        add_packet = library.raptor_object_decoder_add_packet
        handle = decoder._pointer
        complete = Status.OBJECT_COMPLETE.value
        # No other thread or handler can reach the decoder, so this does without its lock.
        for packet in itertools.chain(first, rest):
            if type(packet) is bytes:
                status = add_packet(handle, packet, ctypes.c_size_t(len(packet)))
            else:
                status = add_packet(handle, *readable(packet))
            if status == complete:
                break
            if status < 0:
                refused += _count_refusal(status)
        else:
            raise _too_few(decoder, oti, refused)
    return data


def _first_part(oti: Oti, packets: Iterator[Buffer]) -> tuple[Iterator[bytes], int]:
    """Copies of the first useful packets, and how many others were refused.

    An OTI can come from anyone, so its length is believed only once a fair part has arrived.
    """
    kept = []
    refused = 0
    missing = oti.transfer_length // _FIRST_PART
    with ObjectDecoder(oti) as decoder:
        for packet in packets:
            status = decoder._call("add_packet", *readable(packet), raises=False)
            if status < 0:
                refused += _count_refusal(status)
            elif status not in _OF_NO_USE:
                kept.append(bytes(packet))
                missing -= len(kept[-1])
                if missing <= 0:
                    return iter(kept), refused
        raise _too_few(decoder, oti, refused)


def _count_refusal(status: int) -> int:
    if status in _NOT_THE_PACKETS_FAULT:
        raise RaptorError(status)
    return 1


def _too_few(decoder: ObjectDecoder, oti: Oti, refused: int) -> TooFewPacketsError:
    needed = sum(decoder.progress(sbn).needed for sbn in range(oti.source_blocks))
    return TooFewPacketsError(decoder.complete_blocks(), oti.source_blocks, needed, refused)
