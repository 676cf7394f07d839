"""Progress bars, on standard error so that standard output stays free for results."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def progress(items: Iterable[T], description: str) -> Iterator[T]:
    """Iterate over `items`, with a bar once the work has taken two seconds."""
    from tqdm import tqdm

    yield from tqdm(items, desc=description, delay=2, mininterval=1, leave=False, file=sys.stderr)
