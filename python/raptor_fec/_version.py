"""Refusing a library that is older than this package."""

from ._library import library

# The first version of the library that has every function which this package calls.
_OLDEST_LIBRARY = 0, 5, 0


def check_library_version() -> None:
    number = library.raptor_fec_version()
    version = number // 10000, number // 100 % 100, number % 100
    if version < _OLDEST_LIBRARY:
        found, needed = (".".join(map(str, parts)) for parts in (version, _OLDEST_LIBRARY))
        raise ImportError(
            f"this package needs libraptor {needed} or later, and {library._name} is {found}"
        )
