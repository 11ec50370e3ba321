"""Pairs of dimensions for origin and destination, such as `region` and `region_to`."""

from collections.abc import Collection, Hashable


def destination(origin: Hashable) -> str:
    return f"{origin}_to"


def paired(dims: Collection[Hashable]) -> list[str]:
    """The origins among these dimensions that have their destination too."""
    return [str(dim) for dim in dims if destination(dim) in dims]
