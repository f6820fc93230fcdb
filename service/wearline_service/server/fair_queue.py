"""A queue that callers share, so that none can keep the others waiting."""

from heapq import heapify, heappop, heappush
from itertools import count
from typing import Generic, TypeVar

Item = TypeVar("Item")

_REMEMBERED = 1000


class FullError(Exception):
    """There is no room for the call."""


class FairQueue(Generic[Item]):
    """Serves the caller who has had least; of its items, the oldest of the lowest rank."""

    def __init__(self) -> None:
        self._waiting: dict[str, list[tuple[int, int, Item]]] = {}
        self._served: dict[str, float] = {}
        self._level = 0.0
        """What the last one to be served had had. Staying away earns no credit below it."""
        self._numbers = count()
        self._size = 0

    def __len__(self) -> int:
        return self._size

    @property
    def callers(self) -> int:
        return len(self._waiting)

    def push(self, caller: str, item: Item, rank: int = 0, number: int | None = None) -> int:
        """Gives the item's place in line, with which it can come back."""
        if caller not in self._waiting:
            self._waiting[caller] = []
            self.charge(caller, 0)
        number = next(self._numbers) if number is None else number
        heappush(self._waiting[caller], (rank, number, item))
        self._size += 1
        return number

    def first(self) -> Item:
        return self._waiting[self._neediest()][0][2]

    def pop(self, cost: float = 0) -> Item:
        caller = self._neediest()
        self._level = max(self._level, self._served[caller])
        self._served[caller] += cost
        item = heappop(self._waiting[caller])[2]
        self._shrank(caller)
        return item

    def charge(self, caller: str, cost: float) -> None:
        if len(self._served) > len(self._waiting) + _REMEMBERED:
            self._served = {name: self._served.get(name, self._level) for name in self._waiting}
        self._served[caller] = max(self._served.get(caller, 0.0), self._level) + cost

    def remove(self, caller: str, item: Item) -> bool:
        """Whether it was there."""
        entries = self._waiting.get(caller, [])
        for at, entry in enumerate(entries):
            if entry[2] is item:
                del entries[at]
                heapify(entries)
                self._shrank(caller)
                return True
        return False

    def giving_way(self, caller: str) -> Item:
        """In a full queue, the item to shed for this caller's: the newest of whoever has most."""
        most = max(self._waiting.values(), key=len, default=[])
        if len(most) <= len(self._waiting.get(caller, ())) + 1:
            raise FullError
        return max(most, key=lambda entry: entry[1])[2]

    def _neediest(self) -> str:
        return min(self._waiting, key=self._served.__getitem__)

    def _shrank(self, caller: str) -> None:
        self._size -= 1
        if not self._waiting[caller]:
            del self._waiting[caller]
