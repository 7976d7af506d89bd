"""The routes, as methods. Configs and answers use the service's own field names."""

from __future__ import annotations

import os
from typing import Any, Mapping, Sequence, TypedDict, Union, cast
from urllib.parse import quote

from ._body import gains_body, to_json
from ._transport import Transport

Config = Mapping[str, Any]
User = Union[str, int, Mapping[str, Any]]


class _PolicyFields(TypedDict, total=False):
    served: list[bool]
    prices: dict[str, Any]


class SlotAnswer(_PolicyFields):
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


class Client:
    """A client of one service, or of several replicas that it tries in turn. Use one per thread.

    Gains are users × subcarriers, as nested lists or a NumPy array, real or complex. None or NaN is "no report".
    """

    def __init__(self, url: str | Sequence[str] = "http://127.0.0.1:8080", *, api_key: str | None = None,
                 timeout: float = 30, retry_seconds: float = 5) -> None:
        urls = [url] if isinstance(url, str) else url
        self._transport = Transport(urls, api_key or os.environ.get("SLOTWISE_API_KEY"), timeout, retry_seconds)

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def allocate(self, gains: Any, config: Config | None = None, *, gain_unit: str | None = None,
                 users: Sequence[User] | None = None, slot: int | None = None,
                 accumulated_rates_kbps: Sequence[float] | None = None, policy: str | None = None) -> SlotAnswer:
        """One slot, with no state kept."""
        fields = {"config": config, "gainUnit": gain_unit, "users": users, "slot": slot,
                  "accumulatedRatesKbps": accumulated_rates_kbps, "policy": policy}
        return cast(SlotAnswer, self._transport.send("POST", "/v1/allocate", gains_body(gains, 2, fields)))

    def plan(self, gains: Any, config: Config | None = None, *, gain_unit: str | None = None,
             users: Sequence[User] | None = None, policy: str | None = None) -> dict[str, Any]:
        """A whole window, from gains of slots × users × subcarriers."""
        fields = {"config": config, "gainUnit": gain_unit, "users": users, "policy": policy}
        return cast("dict[str, Any]", self._transport.send("POST", "/v1/plan", gains_body(gains, 3, fields)))

    def open_cell(self, cell_id: str, config: Config | None = None) -> Cell:
        """Creates the cell, or restarts it."""
        return Cell(self._transport, f"/v1/cells/{quote(str(cell_id), safe='')}", dict(config or {}))


class Cell:
    """A cell whose every request is complete, so that any replica can take over and no slot counts twice."""

    def __init__(self, transport: Transport, path: str, config: Config) -> None:
        self._transport = transport
        self._path = path
        self._config = transport.send("PUT", path, to_json(config))["config"]
        self._next_slot = 0
        self._window = 0
        self._ids: list[str] = []
        self._accumulated_kbps: dict[str, float] = {}

    def slot(self, gains: Any, *, gain_unit: str | None = None, users: Sequence[User] | None = None,
             slot: int | None = None, accumulated_rates_kbps: Sequence[float] | None = None,
             policy: str | None = None) -> SlotAnswer:
        """Schedules the next slot, or the one named."""
        slot = self._next_slot if slot is None else slot
        window = slot // self._config["windowSlots"]
        known = self._accumulated_kbps if window == self._window else {}
        ids = self._ids_of(gains, users)
        rates = [known.get(key, 0.0) for key in ids] if accumulated_rates_kbps is None else accumulated_rates_kbps
        fields = {"config": self._config, "gainUnit": gain_unit, "users": users, "slot": slot,
                  "accumulatedRatesKbps": rates, "policy": policy}
        answer = cast(SlotAnswer, self._transport.send("POST", f"{self._path}/slots", gains_body(gains, 2, fields)))
        known.update(zip(ids, answer["accumulatedRatesKbps"]))
        self._next_slot, self._window, self._ids, self._accumulated_kbps = slot + 1, window, ids, known
        return answer

    def delete(self) -> None:
        self._transport.send("DELETE", self._path)

    def _ids_of(self, gains: Any, users: Sequence[User] | None) -> list[str]:
        named = [user.get("id") if isinstance(user, Mapping) else user for user in ([] if users is None else users)]
        if any(name is not None for name in named):
            return [str(row if name is None else name) for row, name in enumerate(named)]
        return self._ids if len(gains) == len(self._ids) else [str(row) for row in range(len(gains))]
