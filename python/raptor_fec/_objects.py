"""Whole objects."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._buffers import Pinned
from ._decoding import Decoding
from ._library import Handle, Progress, Status, Wanted, checked, size, u32
from ._oti import Oti, to_c

if TYPE_CHECKING:
    from typing_extensions import Buffer

_PAYLOAD_ID_LEN = 4
_ESIS = 65536


class ObjectEncoder(Handle):
    """Makes any packet of an object, which it borrows. Without one, use set_block."""

    _kind = "object_encoder"

    def __init__(self, oti: Oti, data: Buffer | None = None) -> None:
        super().__init__()
        if data is None:
            self._create("new_blockwise", to_c(oti))
        else:
            self._borrowed["object"] = Pinned(data)
            self._create("new", to_c(oti), self._borrowed["object"])
        self._oti = oti

    def set_block(self, sbn: int, data: Buffer) -> None:
        pinned = Pinned(data)
        self._call_and_borrow(sbn, pinned, "set_block", u32(sbn), pinned)

    def release_block(self, sbn: int) -> None:
        self._call_and_borrow(sbn, None, "release_block", u32(sbn))

    def get_packet(self, sbn: int, esi: int, count: int = 1) -> bytearray:
        """The FEC Payload ID, then `count` symbols from `esi`."""
        # A count that cannot be right is left for the library to refuse.
        symbols = count if 0 < count <= _ESIS else 0
        packet = bytearray(_PAYLOAD_ID_LEN + symbols * self._oti.symbol_size)
        out, written = Pinned(packet, writable=True), ctypes.c_size_t()
        self._call("get_packet", u32(sbn), u32(esi), u32(count), out, ctypes.byref(written))
        return packet


class ObjectDecoder(Decoding):
    """Recovers an object from its packets."""

    _kind = "object_decoder"

    def __init__(self, oti: Oti) -> None:
        super().__init__()
        self._create("new", to_c(oti))
        self._oti = oti

    def add_packet(self, packet: Buffer) -> Status:
        return Status(self._call("add_packet", Pinned(packet)))

    def add_symbols(self, sbn: int, esi: int, data: Buffer) -> Status:
        return Status(self._call("add_symbols", u32(sbn), u32(esi), Pinned(data)))

    def add_ranges(self, sbn: int, ranges: Sequence[tuple[int, int]], data: Buffer) -> Status:
        """Takes (offset, length) ranges of the object, and their bytes end to end."""
        array = ctypes.c_uint64 * len(ranges)
        offsets, lengths = (
            array(*(checked(ctypes.c_uint64, pair[i]) for pair in ranges)) for i in (0, 1)
        )
        count = size(len(offsets))
        return Status(self._call("add_ranges", u32(sbn), offsets, lengths, count, Pinned(data)))

    def read_block(self, sbn: int, out: Buffer) -> bool:
        """Writes a block, or as much as arrived, to `out`. Returns whether it is complete."""
        return self._call("read_block", u32(sbn), Pinned(out, writable=True)) == Status.OK

    def release_block(self, sbn: int) -> None:
        self._call("release_block", u32(sbn))

    def restart_block(self, sbn: int) -> None:
        """Forgets a block, whether it is open, complete or released, and receives it afresh."""
        self._call("restart_block", u32(sbn))

    def complete_blocks(self) -> int:
        complete = ctypes.c_uint32()
        self._call("get_progress", ctypes.byref(complete))
        return complete.value

    def progress(self, sbn: int) -> Progress:
        return self._progress("get_block_progress", u32(sbn))

    def list_symbols(self, sbn: int, wanted: Wanted) -> list[int]:
        return self._list_symbols(u32(sbn), u32(wanted))

    def list_ranges(self, sbn: int, wanted: Wanted) -> list[tuple[int, int]]:
        """The (offset, length) ranges of the object that those symbols carry."""
        most = self._oti.block(sbn).source_symbols * self._oti.sub_blocks
        offsets, lengths = (ctypes.c_uint64 * most)(), (ctypes.c_uint64 * most)()
        count = ctypes.c_size_t()
        self._call(
            "list_ranges", u32(sbn), u32(wanted), offsets, lengths, size(most), ctypes.byref(count)
        )
        return list(zip(offsets[: count.value], lengths[: count.value], strict=True))
