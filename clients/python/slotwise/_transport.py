"""One kept-alive connection, with retries across replicas."""

from __future__ import annotations

import http.client
import itertools
import json
import time
from typing import Any, Sequence
from urllib.parse import urlsplit

PASSING_STATUSES = (None, 502, 503, 504)


class SlotwiseError(Exception):
    """The service's refusal or, when `status` is None, the failure to reach it."""

    def __init__(self, message: str, status: int | None = None, problem: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.problem = problem or {}


class Transport:
    def __init__(self, urls: Sequence[str], api_key: str | None, timeout: float, retry_seconds: float) -> None:
        self._urls = [urlsplit((url if "://" in url else f"http://{url}").rstrip("/")) for url in urls]
        if not self._urls or any(url.scheme not in ("http", "https") or not url.hostname for url in self._urls):
            raise ValueError(f"each URL must be http://host:port, and there must be one; got {list(urls)}")
        self._headers = {"Authorization": f"Bearer {api_key.strip()}"} if api_key else {}
        self._timeout = timeout
        self._retry_seconds = retry_seconds
        self._connection: http.client.HTTPConnection | None = None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def send(self, method: str, path: str, body: bytes | None = None) -> Any:
        """Only for requests that are safe to repeat."""
        deadline = time.monotonic() + self._retry_seconds
        for tries in itertools.count(1):
            try:
                return self._attempt(method, path, body)
            except SlotwiseError as error:
                has_tried_all = tries >= len(self._urls)
                if error.status not in PASSING_STATUSES or (has_tried_all and time.monotonic() > deadline):
                    raise
                self.close()
                self._urls.append(self._urls.pop(0))
                if has_tried_all:
                    time.sleep(min(0.5, 0.01 * tries**2))

    def _attempt(self, method: str, path: str, body: bytes | None) -> Any:
        url = self._urls[0]
        try:
            kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
            connection: http.client.HTTPConnection = self._connection or kind(url.netloc, timeout=self._timeout)
            self._connection = connection
            try:
                connection.request(method, url.path + path, body, self._headers)
            except (BrokenPipeError, ConnectionResetError):
                # A body over the limit is refused before it has all been sent, and that answer is worth reading.
                pass
            response = connection.getresponse()
            text = response.read()
        except (OSError, http.client.HTTPException) as error:
            self.close()
            raise SlotwiseError(f"no answer from Slotwise at {url.geturl()} ({error}); is it running?") from None
        answer = json.loads(text) if text and "json" in response.getheader("Content-Type", "") else None
        if response.status < 300 and (answer is not None or not text):
            return answer
        problem = answer if isinstance(answer, dict) else {}
        fallback = f"{url.geturl()} answered {response.status} {response.reason}, which is not Slotwise's answer"
        raise SlotwiseError(problem.get("detail", fallback), response.status, problem)
