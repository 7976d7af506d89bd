"""What goes in and comes back, under the service's own field names."""

from __future__ import annotations

from typing import Any, Mapping, TypedDict, Union

Config = Mapping[str, Any]
User = Union[str, int, Mapping[str, Any]]


class _OptionalGrantFields(TypedDict, total=False):
    # Every answer has it. The type leaves it open, for programs that make grants of their own.
    layers: int


class Grant(_OptionalGrantFields):
    row: int
    prbs: int
    mcs: int
    bits: int


class _OptionalFlowFields(TypedDict, total=False):
    served: bool
    targetKbps: float
    markProbability: float
    guaranteeMet: bool


class FlowAnswer(_OptionalFlowFields):
    id: str | int
    bits: float
    accumulatedKbps: float
    utility: float


class _OptionalFields(TypedDict, total=False):
    served: list[bool]
    targetRatesKbps: list[float]
    guaranteesMet: list[bool]
    markProbabilities: list[float]
    grants: list[Grant]
    flows: list[list[FlowAnswer]]
    retransmitted: list[int]
    priorities: list[float]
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
