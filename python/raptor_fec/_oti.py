"""The FEC Object Transmission Information."""

from __future__ import annotations

import ctypes
import dataclasses
from typing import TYPE_CHECKING, NamedTuple

from ._buffers import readable, takes_buffer, writable
from ._library import call, checked, size, u32

if TYPE_CHECKING:
    from typing_extensions import Buffer

_ONE_SUB_BLOCK = 2**64 - 1
_FIELDS: list[tuple[str, type[ctypes._SimpleCData[int]]]] = [
    ("transfer_length", ctypes.c_uint64),
    ("symbol_size", ctypes.c_uint16),
    ("source_blocks", ctypes.c_uint16),
    ("sub_blocks", ctypes.c_uint8),
    ("alignment", ctypes.c_uint8),
]


class _COti(ctypes.Structure):
    _fields_ = _FIELDS

    def to_python(self) -> Oti:
        return Oti(*(getattr(self, name) for name, _ in _FIELDS))


def _checked(oti: Oti) -> _COti:
    return _COti(*(checked(kind, getattr(oti, name)) for name, kind in _FIELDS))


def to_c(oti: Oti) -> object:
    return ctypes.byref(_checked(oti))


def with_plain_ints(oti: Oti) -> Oti:
    """A copy whose fields cannot change their answers."""
    return _checked(oti).to_python()


class SourceBlock(NamedTuple):
    """A block's K, and its place in the object in bytes."""

    source_symbols: int
    offset: int
    length: int


@dataclasses.dataclass(frozen=True)
class Oti:
    """What a receiver must know to decode an object. `Oti.choose` chooses one.

    Its fields are the object's length F and the symbol size T in bytes, the number of blocks Z,
    the number of sub-blocks N in each, and the alignment Al, which T is a multiple of.
    """

    transfer_length: int
    symbol_size: int
    source_blocks: int
    sub_blocks: int
    alignment: int

    @staticmethod
    def choose(
        transfer_length: int,
        loss: float,
        *,
        failure: float = 1e-6,
        payload_size: int = 1400,
        max_block_size: int = 0,
        max_sub_block_size: int = 0,
        max_symbols_per_packet: int = 0,
    ) -> tuple[Oti, int]:
        """Returns the OTI that takes the fewest packets, with G, the symbols in a packet.

        It counts the packets that get data of this length across with a chance of `failure` at
        most, if each is lost with a chance of `loss`. A packet holds up to `payload_size` bytes
        after its 4-byte header. The other arguments are the receivers' limits. With 0, a block may
        have any size in bytes, it is not cut into sub-blocks, and a packet has up to 10 symbols.
        """
        oti, g = _COti(), ctypes.c_uint32()
        call(
            "oti_choose",
            checked(ctypes.c_uint64, transfer_length),
            size(payload_size),
            ctypes.c_double(loss),
            ctypes.c_double(failure),
            checked(ctypes.c_uint64, max_block_size),
            checked(ctypes.c_uint64, max_sub_block_size),
            u32(max_symbols_per_packet),
            ctypes.byref(oti),
            ctypes.byref(g),
        )
        return oti.to_python(), g.value

    @staticmethod
    def derive(
        transfer_length: int,
        sub_block_size: int = _ONE_SUB_BLOCK,
        payload_size: int = 1400,
        *,
        alignment: int = 0,
        min_source_symbols: int = 0,
        max_symbols_per_packet: int = 0,
    ) -> tuple[Oti, int]:
        """Returns the OTI that the RFC's example formula gives, with G, the symbols in a packet.

        A packet holds up to `payload_size` bytes after its 4-byte header. `sub_block_size` is for a
        receiver that must decode in pieces of that many bytes; this library's need not. The other
        arguments are Al, Kmin and Gmax of the RFC's section 4.2, and 0 is what it recommends.
        """
        oti, g = _COti(), ctypes.c_uint32()
        lengths = (checked(ctypes.c_uint64, length) for length in (transfer_length, sub_block_size))
        options = map(u32, (alignment, min_source_symbols, max_symbols_per_packet))
        call(
            "oti_derive", *lengths, size(payload_size), *options, ctypes.byref(oti), ctypes.byref(g)
        )
        return oti.to_python(), g.value

    @staticmethod
    @takes_buffer
    def from_bytes(data: Buffer) -> Oti:
        """Reads the 14 bytes that `to_bytes` gives."""
        oti = _COti()
        call("oti_decode", *readable(data), ctypes.byref(oti))
        return oti.to_python()

    @staticmethod
    @takes_buffer
    def from_scheme_specific(transfer_length: int, symbol_size: int, data: Buffer) -> Oti:
        """Joins F and T to the 4 bytes that `to_scheme_specific` gives."""
        oti, f = _COti(), checked(ctypes.c_uint64, transfer_length)
        call("oti_decode_scheme_specific", f, size(symbol_size), *readable(data), ctypes.byref(oti))
        return oti.to_python()

    def validate(self) -> None:
        """Raises a RaptorError that names the first rule which the fields break."""
        call("oti_validate", to_c(self))

    def to_bytes(self) -> bytes:
        """The 14 bytes that tell a receiver this OTI."""
        return self._encode("oti_encode", 14)

    def to_scheme_specific(self) -> bytes:
        """Z, N and Al in 4 bytes, as FLUTE's FDT carries them."""
        return self._encode("oti_encode_scheme_specific", 4)

    def block(self, sbn: int) -> SourceBlock:
        """The size and place of block `sbn`."""
        fields = ctypes.c_uint32(), ctypes.c_uint64(), ctypes.c_size_t()
        call("oti_get_block", to_c(self), u32(sbn), *map(ctypes.byref, fields))
        return SourceBlock(*(field.value for field in fields))

    def _encode(self, name: str, length: int) -> bytes:
        encoded = bytearray(length)
        call(name, to_c(self), *writable(encoded))
        return bytes(encoded)
