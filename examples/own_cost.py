"""A cost of your own: a puck that carries a camera would rather not move sideways quickly."""

import numpy as np

import sack

DT = 0.05
A, B = np.eye(4) + DT * np.eye(4, k=2), np.vstack([DT**2 / 2 * np.eye(2), DT * np.eye(2)])  # x, y, vx, vy


class SidewaysMotion:
    """The sum over the horizon of 20 vy^2."""

    def add_to(self, objective: sack.Objective, plan: sack.Plan) -> None:
        sideways_speed = plan.states[1:, 3:4]  # one row for each stage
        objective.add_squares(sideways_speed, by_state=[[0, 0, 0, 1]], weights=20)


def top_sideways_speed(costs: list[SidewaysMotion]) -> float:
    controller = sack.Controller(sack.KoopmanModel.from_linear(A, B, DT), 30, [10, 10, 1, 1], 0.1, (-5, 5), costs=costs)
    states = [np.zeros(4)]
    for _ in range(200):
        states.append(A @ states[-1] + B @ controller.step(states[-1], [1, 1, 0, 0]).input)
    return max(abs(state[3]) for state in states)


without, with_cost = top_sideways_speed([]), top_sideways_speed([SidewaysMotion()])
print(f"Top sideways speed: {without:.2f} m/s without the cost, and {with_cost:.2f} m/s with it")
