"""A Zarr store in which a lost file is an error. The library would read it as zeros or NaN."""

import asyncio
import re
from collections.abc import AsyncIterator, Collection
from typing import Any

from zarr.abc.store import Store


class StrictStore(Store):
    """A read-only view of a store, in which every read goes through `get`.

    Zarr's `WrapperStore` would not do: it hands each newer way of reading to the inner store.
    """

    supports_writes = supports_partial_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, store: Store, own: Collection[str]) -> None:
        """`own` names the arrays that leslie wrote."""
        super().__init__(read_only=True)
        self._inner, self._own = store, own

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StrictStore) and self._inner == other._inner

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        content = await self._inner.get(key, prototype, byte_range)
        if (content is None or not len(content)) and self._is_required(key):
            # Zarr takes a FileNotFoundError for a chunk that was left out on purpose.
            raise ValueError(f"{key} is missing or empty.")
        return content

    def _is_required(self, key: str) -> bool:
        """Other writers leave out empty chunks on purpose, and name theirs as in `c/0/1`."""
        array, _, file = key.rpartition("/")
        return bool(re.fullmatch(r"c(\.\d+)+", file)) or (file == "c" and array in self._own)

    async def get_partial_values(self, prototype: Any, key_ranges: Any) -> Any:
        return await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges))

    async def exists(self, key: str) -> bool:
        return await self._inner.exists(key)

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list(self) -> AsyncIterator[str]:
        return self._inner.list()

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        return self._inner.list_prefix(prefix)

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        return self._inner.list_dir(prefix)
