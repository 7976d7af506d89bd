"""A client for the Slotwise radio scheduling service."""

from ._client import Cell, Client, SlotAnswer
from ._transport import SlotwiseError

__all__ = ["Cell", "Client", "SlotAnswer", "SlotwiseError"]
