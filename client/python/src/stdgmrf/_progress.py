"""Bars for long work."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from tqdm.auto import tqdm

Item = TypeVar("Item")


def with_progress(
    items: Iterable[Item], task: str, progress: bool | None, share: Callable[[Item], float]
) -> Iterator[Item]:
    """`share` says how much of the task an item completes, counted from its start.

    By default the bar shows only in a terminal or a notebook.
    """
    hidden = None if progress is None else not progress
    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(desc=task, total=1, disable=hidden, leave=False, bar_format=shape) as bar:
        for item in items:
            yield item
            bar.update(max(min(share(item), 1) - bar.n, 0))


def last_with_progress(messages: Iterable[Any], task: str, progress: bool | None) -> Any:
    """Of a stream that counts its iterations."""
    *_, last = with_progress(
        messages, task, progress, lambda own: own.completed_iterations / (own.total_iterations or 1)
    )
    return last
