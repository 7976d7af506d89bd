"""A recent state of a cell, for the replica that takes it over."""

from __future__ import annotations

from typing import Any

from ._body import to_json
from ._transport import SlotwiseError, Transport


class KeptState:
    def __init__(self, transport: Transport, path: str, every_slots: int) -> None:
        if not isinstance(every_slots, int) or every_slots < 0:
            raise ValueError(f"keep_state_slots is {every_slots!r}; it must be a whole number, or 0 for never")
        self._transport = transport
        self._path = path
        self._every_slots = every_slots
        self._state: dict[str, Any] | None = None
        self._answers = 0

    @property
    def slot(self) -> int | None:
        """What a slot request says of it, so that a replica which lacks the cell, or has an older one, asks for it."""
        return self._state["nextSlot"] if self._state else None

    def refresh(self, next_slot: int) -> None:
        """After each answer. One that cannot be fetched now is tried again after the next."""
        self._answers += 1
        if self._every_slots == 0 or (self._state and self._answers < self._every_slots):
            return
        try:
            state = self._transport.send("GET", self._path)
        except SlotwiseError:
            return
        # Another replica may have answered, with an older cell.
        if state["nextSlot"] == next_slot:
            self._state, self._answers = state, 0

    def drop(self) -> None:
        """Once the config has changed, since it holds the old one."""
        self._state = None

    def restore(self, their_next_slot: int) -> bool:
        """Puts it on a replica whose cell ends before it, or that has none. Returns whether it did."""
        if not self._state or their_next_slot >= self._state["nextSlot"]:
            return False
        self._transport.send("PUT", self._path, to_json(self._state))
        return True
