"""A closed loop: fading channels and packet loss on this side, scheduling on Slotwise's. Needs NumPy.

Usage: python closed_loop.py [URL]
"""

import sys

import numpy as np

from slotwise import Client

USERS, SUBCARRIERS, WINDOW_SLOTS, WINDOWS = 10, 100, 10, 20
RHO, LOSS = 0.7, 0.02


def mean_utility(client: Client, policy: str) -> float:
    random = np.random.default_rng(1)

    def fading() -> "np.typing.NDArray[np.complex128]":
        return (random.normal(size=(USERS, SUBCARRIERS)) + 1j * random.normal(size=(USERS, SUBCARRIERS))) * 0.5**0.5

    cell = client.open_cell(f"python-{policy}", {"policy": policy, "powerBudget": 0.8, "windowSlots": WINDOW_SLOTS})
    channel = fading()
    total = 0.0
    for _ in range(WINDOWS):
        received_kbps = np.zeros(USERS)
        for _ in range(WINDOW_SLOTS):
            channel = RHO * channel + (1 - RHO**2) ** 0.5 * fading()
            # Only this side knows what really arrived, so its figures replace the cell's.
            answer = cell.slot(channel, accumulated_rates_kbps=received_kbps.tolist())
            received_kbps += np.array(answer["ratesKbps"]) * (random.random(USERS) > LOSS) / WINDOW_SLOTS
        total += answer["utility"]
    cell.delete()
    return total / WINDOWS


if __name__ == "__main__":
    with Client(*sys.argv[1:2]) as service:
        for name in ("lookahead", "dis-prediction", "proportional-fair"):
            print(f"{name}: {mean_utility(service, name):.2f} per window")
