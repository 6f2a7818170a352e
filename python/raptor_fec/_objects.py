"""Whole objects."""

from __future__ import annotations

import ctypes
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ._buffers import borrowed, pin_bytearray, readable, takes_buffer, writable
from ._decoding import Decoding, Progress
from ._handle import Handle
from ._library import checked, size, u32
from ._oti import Oti, to_c, with_plain_ints
from ._statuses import MAX_ESI, STATUSES, ErrorStatus, Laps, Status, Wanted

if TYPE_CHECKING:
    from typing_extensions import Buffer

PAYLOAD_ID_LEN = 4
_ESIS = MAX_ESI + 1
_Length = ctypes.c_size_t * 1


class LapProgress(NamedTuple):
    """The packets of a lap that have been given, all its packets, and the next one's block."""

    sent: int
    packets: int
    next_sbn: int | None


class _PacketMaker(NamedTuple):
    """A call that writes the next packet, and where it writes that and its length."""

    call: Callable[[], int]
    out: bytearray
    length: ctypes.c_size_t


class ObjectEncoder(Handle):
    """Makes the packets of an object.

    It sends no repair packets until you call `set_protection` or `set_repair_percent`.
    """

    _kind = "object_encoder"
    _const_functions = frozenset(
        {"get_packet", "get_progress", "get_symbols", "release_block", "set_block"}
    )

    @takes_buffer
    def __init__(self, oti: Oti, data: Buffer | None = None) -> None:
        """For `data`, which must stay unchanged until `close`. Without it, use `set_block`."""
        super().__init__()
        self._oti = with_plain_ints(oti)
        self._most_symbols = 1
        # Each call of `next_packet` takes one, so that no other thread or handler can write to it.
        self._spare_makers: list[_PacketMaker] = []
        if data is None:
            self._create("new_blockwise", to_c(self._oti))
        else:
            self._pins["object"], length = borrowed(data)
            self._create("new", to_c(self._oti), self._pins["object"], length)

    def set_protection(self, symbols_per_packet: int, loss: float, failure: float) -> None:
        """Sends so much repair that any one lap fails with a chance of at most `failure`.

        A lap is one pass over the object. `loss` is the chance that a packet is lost, and
        `symbols_per_packet` the G that `Oti.choose` gave.
        """
        g = operator.index(symbols_per_packet)
        self._call("set_protection", u32(g), *map(ctypes.c_double, (loss, failure)))
        self._make_room_for(g)

    def set_repair_percent(self, symbols_per_packet: int, percent: float) -> None:
        """Sends `percent` of each block's K in repair symbols."""
        g = operator.index(symbols_per_packet)
        self._call("set_repair_percent", u32(g), ctypes.c_double(percent))
        self._make_room_for(g)

    def _make_room_for(self, g: int) -> None:
        """The room never shrinks, since the lap that is under way keeps its own G."""
        self._most_symbols = max(self._most_symbols, min(g, _ESIS))
        self._spare_makers = []

    def set_laps(self, laps: Laps) -> None:
        """Says what later laps hold. Laps.SAME also suits one lap, which it makes shorter."""
        self._call("set_laps", u32(laps))

    def set_interleaving(self, blocks: int) -> None:
        """Has up to this many blocks take turns, so that a burst of losses is spread over them."""
        self._call("set_interleaving", u32(blocks))

    def next_packet(self) -> bytearray | None:
        """The lap's next packet, or None, once, when the lap is over. See `packets`."""
        spare = self._spare_makers
        try:
            maker = spare.pop()
        except IndexError:
            maker = self._new_packet_maker()
        call, out, length = maker
        status = self._run_alone(call)
        packet = out[: length.value]
        spare.append(maker)
        if status < 0:
            self._unless_error(status)
        if packet and self._loans:
            self._unpin_if_released(int.from_bytes(packet[:2], "big"))
        return packet or None

    def _new_packet_maker(self) -> _PacketMaker:
        out = bytearray(PAYLOAD_ID_LEN + self._most_symbols * self._oti.symbol_size)
        length = ctypes.c_size_t()
        call = self._bind("next_packet", *writable(out), ctypes.byref(length))
        return _PacketMaker(call, out, length)

    def packets(self) -> Iterator[bytearray]:
        """The rest of the lap. Call it again for another lap; see `set_laps`.

        It has NO repair packets until you call `set_protection` or `set_repair_percent`.
        After BLOCK_UNAVAILABLE, call `set_block` and go on iterating.
        """
        return iter(self.next_packet, None)

    def _unpin_if_released(self, sbn: int) -> None:
        """The library lets go of a block after its last packet of the lap."""
        if pins := self._pins_of(sbn):
            out = writable(bytearray(self._oti.symbol_size))
            status = self._call("get_symbols", u32(sbn), u32(0), u32(1), *out, raises=False)
            if status == ErrorStatus.BLOCK_UNAVAILABLE:
                self._unpin(sbn, pins)

    def progress(self) -> LapProgress:
        """How far the lap has come, and which block is next."""
        fields = ctypes.c_uint64(), ctypes.c_uint64(), ctypes.c_uint32()
        self._call("get_progress", *map(ctypes.byref, fields))
        sent, packets, sbn = (field.value for field in fields)
        return LapProgress(sent, packets, sbn if sent < packets else None)

    @takes_buffer
    def get_symbols(self, sbn: int, esi: int, count: int, out: Buffer) -> None:
        """Writes a packet's symbols to `out`, with no FEC Payload ID."""
        self._call("get_symbols", u32(sbn), u32(esi), u32(count), *writable(out))

    @takes_buffer
    def set_block(self, sbn: int, data: Buffer) -> None:
        """Supplies the bytes that `Oti.block` names. Leave them unchanged until it is released."""
        sbn = operator.index(sbn)
        pin, length = borrowed(data)
        self._call_and_borrow(sbn, pin, "set_block", u32(sbn), pin, length)

    def release_block(self, sbn: int) -> None:
        """Frees a block's memory, and lets go of its bytes. A lap does this by itself."""
        sbn = operator.index(sbn)
        self._call_and_borrow(sbn, None, "release_block", u32(sbn))

    def get_packet(self, sbn: int, esi: int, count: int = 1) -> bytearray:
        """The FEC Payload ID, then `count` symbols from `esi`."""
        count = operator.index(count)
        # A count that cannot be right is left for the library to refuse.
        symbols = count if 0 < count <= _ESIS else 0
        packet = bytearray(PAYLOAD_ID_LEN + symbols * self._oti.symbol_size)
        out = pin_bytearray(packet)
        capacity = ctypes.c_size_t(len(packet))
        self._call("get_packet", u32(sbn), u32(esi), u32(count), out, capacity, _Length())
        return packet


class ObjectDecoder(Decoding):
    """Recovers an object from its packets. Keep those of other objects away: see `decode`."""

    _kind = "object_decoder"
    _const_functions = frozenset(
        {
            "get_memory_needed",
            "get_memory_used",
            "get_repair_packet",
            "list_ranges",
            "list_symbols",
            "read_block",
        }
    )

    def __init__(self, oti: Oti) -> None:
        """For the object that `oti` describes. Add packets, and then call `try_decode`."""
        super().__init__()
        self._oti = with_plain_ints(oti)
        self._create("new", to_c(self._oti))

    @takes_buffer
    def add_packet(self, packet: Buffer) -> Status:
        """Copies in a packet, in any order. The last one that is needed gives OBJECT_COMPLETE.

        A malformed packet raises RaptorError, and the decoder goes on working.
        """
        return STATUSES[self._call("add_packet", *readable(packet))]

    @takes_buffer
    def add_symbols(self, sbn: int, esi: int, data: Buffer) -> Status:
        """As `add_packet`, for a packet whose header you have read yourself."""
        return STATUSES[self._call("add_symbols", u32(sbn), u32(esi), *readable(data))]

    @takes_buffer
    def add_ranges(self, sbn: int, ranges: Sequence[tuple[int, int]], data: Buffer) -> Status:
        """Takes (offset, length) ranges of the object, and their bytes end to end."""
        return STATUSES[self._call("add_ranges", u32(sbn), *_to_arrays(ranges), *readable(data))]

    def memory_needed(self, blocks: int = 1) -> int:
        """A memory limit under which so many blocks can be open at once, and all finish.

        Set the buffer and the check first. Without a buffer, a block counts until it is released.
        """
        needed = ctypes.c_size_t()
        self._call("get_memory_needed", u32(blocks), ctypes.byref(needed))
        return needed.value

    def resume_block(self, sbn: int, missing: Sequence[tuple[int, int]]) -> Status:
        """Takes a block to be in the buffer already, but for the ranges that were missing.

        Add its saved repair packets straight after. The bytes are taken on trust, so compare them
        with a checksum from the time of the save first. `raptor_object_decoder_resume_block` in
        raptor.h has the rules for a save.
        """
        return STATUSES[self._call("resume_block", u32(sbn), *_to_arrays(missing))]

    def get_repair_packet(self, sbn: int, index: int) -> bytearray:
        """One of the repair symbols that a block holds, as a packet. `progress` counts them."""
        packet = bytearray(PAYLOAD_ID_LEN + self._oti.symbol_size)
        self._call("get_repair_packet", u32(sbn), u32(index), *writable(packet))
        return packet

    @takes_buffer
    def read_block(self, sbn: int, out: Buffer) -> bool:
        """Writes a block, or as much as arrived, to `out`. Returns whether it is complete."""
        return self._call("read_block", u32(sbn), *writable(out)) == Status.OK

    def release_block(self, sbn: int) -> None:
        """Frees a block's memory, complete or not, and ignores its later packets."""
        self._call("release_block", u32(sbn))

    def restart_block(self, sbn: int) -> None:
        """Forgets a block, whether it is open, complete or released, and receives it afresh."""
        self._call("restart_block", u32(sbn))

    def complete_blocks(self) -> int:
        """How many of the Z blocks have been decoded."""
        complete = ctypes.c_uint32()
        self._call("get_progress", ctypes.byref(complete))
        return complete.value

    def progress(self, sbn: int) -> Progress:
        """How many symbols a block holds, and the fewest more that could be enough."""
        return self._progress("get_block_progress", u32(sbn))

    def list_symbols(self, sbn: int, wanted: Wanted) -> list[int]:
        """The ESIs of a block's source symbols that are missing, or of the fewest that would do."""
        return self._list_symbols(u32(sbn), u32(wanted))

    def list_ranges(self, sbn: int, wanted: Wanted) -> list[tuple[int, int]]:
        """The (offset, length) ranges of the object that those symbols carry."""
        sbn = operator.index(sbn)
        most = self._oti.block(sbn).source_symbols * self._oti.sub_blocks
        offsets, lengths = (ctypes.c_uint64 * most)(), (ctypes.c_uint64 * most)()
        count = ctypes.c_size_t()
        self._call(
            "list_ranges", u32(sbn), u32(wanted), offsets, lengths, size(most), ctypes.byref(count)
        )
        return list(zip(offsets[: count.value], lengths[: count.value], strict=True))


def _to_arrays(ranges: Sequence[tuple[int, int]]) -> tuple[object, object, object]:
    """The offsets, the lengths and their count."""
    array = ctypes.c_uint64 * len(ranges)
    offsets, lengths = (
        array(*(checked(ctypes.c_uint64, pair[i]) for pair in ranges)) for i in (0, 1)
    )
    return offsets, lengths, size(len(offsets))
