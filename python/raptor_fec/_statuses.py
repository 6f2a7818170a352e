"""The constants of raptor.h."""

import enum

MAX_SOURCE_SYMBOLS = 8192
MAX_ESI = 65535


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


# Quicker than calling Status.
STATUSES: dict[int, Status] = {status.value: status for status in Status}


class Wanted(enum.IntEnum):
    """Which source symbols to list: all that are missing, or a smallest set that is enough."""

    MISSING = 0
    NEEDED = 1


class Laps(enum.IntEnum):
    """What the laps after the first hold: repair symbols never sent, or the first one's packets."""

    FRESH = 0
    SAME = 1


class ErrorStatus(enum.IntEnum):
    """The RAPTOR_ERR_* statuses."""

    NULL_POINTER = -1
    SIZE_OVERFLOW = -2
    BUFFER_TOO_SMALL = -3
    OVERLAP = -4
    OUT_OF_MEMORY = -5
    MEMORY_LIMIT = -6
    INTERNAL = -7
    KERNEL = -8
    SYMBOL_SIZE = -9
    BLOCK_TOO_SMALL = -10
    BLOCK_TOO_LARGE = -11
    DATA_EXCEEDS_BLOCK = -12
    ESI = -13
    SYMBOL_LENGTH = -14
    NO_SYMBOLS = -15
    TRANSFER_LENGTH = -16
    ALIGNMENT = -17
    UNALIGNED_SYMBOL_SIZE = -18
    SUB_BLOCKS = -19
    SOURCE_BLOCKS = -20
    OTI_LENGTH = -21
    PAYLOAD_SIZE = -22
    DERIVATION_TARGET = -23
    NO_OTI_FITS = -24
    OBJECT_LENGTH = -25
    PACKET_TOO_SHORT = -26
    SBN = -27
    MIXED_PACKET = -28
    NO_REPAIR_SYMBOLS = -29
    BLOCK_UNAVAILABLE = -30
    ALREADY_STARTED = -31
    WANTED = -32
    RANGES = -33
    SURPLUS = -34
    CORRUPT = -35
    LOSS = -101
    FAILURE_TARGET = -102
    TARGET_UNREACHABLE = -103
    REPAIR_PERCENT = -104
    INTERLEAVING = -105
    INDEX = -106
    NO_BUFFER = -107
    REPAIR_ESI = -201
    LAPS = -1001
    MAX_BLOCK_SIZE = -1002
    MAX_SUB_BLOCK_SIZE = -1003

    # Before Python 3.11, str() would give the name where an int gives its digits.
    __str__ = int.__repr__
