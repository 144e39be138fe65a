"""A limit of your own: each of a puck's motors gives less force the faster it turns, as DC motors do."""

import numpy as np

import sack

DT = 0.05
A, B = np.eye(4) + DT * np.eye(4, k=2), np.vstack([DT**2 / 2 * np.eye(2), DT * np.eye(2)])  # x, y, vx, vy


class MotorVoltage:
    """A motor needs 4 V for each newton and 10 V for each m/s, and the supply has 12 V."""

    names = ("voltage of motor x", "voltage of motor y")  # one for each row of a stage

    def rows(self, plan: sack.Plan) -> sack.Rows:
        volts = 4 * plan.inputs + 10 * plan.states[1:, 2:]  # (horizon, 2)
        return sack.Rows(volts, by_state=10 * np.eye(2, 4, k=2), by_input=4 * np.eye(2), low=-12, high=12)


model = sack.KoopmanModel.from_linear(A, B, DT)
controller = sack.Controller(model, 30, [10, 10, 1, 1], 0.1, (-5, 5), limits=[MotorVoltage()])
x, peak_volts = np.zeros(4), 0.0
for _ in range(200):
    force = controller.step(x, [2, 1, 0, 0]).input
    x = A @ x + B @ force
    peak_volts = max(peak_volts, *abs(4 * force + 10 * x[2:]))
print(f"Reached ({x[0]:.2f}, {x[1]:.2f}) with at most {peak_volts:.2f} V")
