"""Progress bars. They go to standard error, and appear once the work has taken two seconds."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def counter(description: str, total: int | None = None) -> Iterator[Callable[[], object]]:
    """A function to call after each step of some work."""
    from tqdm import tqdm

    settings = {"delay": 2, "mininterval": 1, "leave": False, "file": sys.stderr}
    with tqdm(desc=description, total=total, **settings) as bar:
        yield bar.update


def progress(items: Collection[T], description: str) -> Iterator[T]:
    """Iterate over `items`, with a bar."""
    if len(items) == 1:
        yield from items
        return
    with counter(description, len(items)) as tick:
        for item in items:
            yield item
            tick()
