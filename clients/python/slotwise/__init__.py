"""A client for the Slotwise radio scheduling service."""

from ._cell import Cell
from ._client import Client
from ._transport import SlotwiseError
from ._types import FlowAnswer, Grant, SlotAnswer

__all__ = ["Cell", "Client", "FlowAnswer", "Grant", "SlotAnswer", "SlotwiseError"]
