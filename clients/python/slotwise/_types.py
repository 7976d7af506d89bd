"""What goes in and comes back, under the service's own field names."""

from __future__ import annotations

from typing import Any, Mapping, TypedDict, Union

Config = Mapping[str, Any]
User = Union[str, int, Mapping[str, Any]]


class Grant(TypedDict):
    row: int
    prbs: int
    mcs: int
    bits: int


class _OptionalFields(TypedDict, total=False):
    served: list[bool]
    targetRatesKbps: list[float]
    guaranteesMet: list[bool]
    grants: list[Grant]
    prices: dict[str, Any]


class SlotAnswer(_OptionalFields):
    policy: str
    slot: int
    window: int
    slotInWindow: int
    windowComplete: bool
    owners: list[int]
    powers: list[float]
    ratesKbps: list[float]
    accumulatedRatesKbps: list[float]
    utilities: list[float]
    utility: float
    solver: dict[str, Any]
