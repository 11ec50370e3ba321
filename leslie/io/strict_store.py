"""A Zarr store in which a lost file is an error. The library would read it as zeros or NaN."""

import re
from typing import Any

from zarr.storage import WrapperStore


class StrictStore(WrapperStore):
    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        content = await super().get(key, prototype, byte_range)
        # Other writers leave out empty chunks on purpose, and name theirs as in `c/0/1`.
        if (content is None or not len(content)) and re.search(r"/c(\.\d+)+$", key):
            raise FileNotFoundError(f"{key} is missing or empty.")
        return content
