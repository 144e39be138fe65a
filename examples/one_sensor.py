"""A process with one sensor and a dead time: water is heated in a tank, and measured at the end of a long pipe.

The heater's own temperature is never measured. `fit` is told neither that nor the dead time, and finds both.
"""

from collections import deque

import numpy as np

import sack

DT, PIPE_STEPS = 2.0, 12  # s, and the steps that the water takes to reach the thermometer
rng = np.random.default_rng(0)


class Tank:
    def __init__(self, power: float) -> None:
        self.power, self.heater, self.water = power, 15.0, 15.0
        self.pipe = deque([15.0] * PIPE_STEPS)

    def read(self) -> float:
        return self.pipe[0] + 0.03 * rng.normal()

    def heat(self, level: float) -> None:
        self.heater += 0.12 * (15.0 + 50.0 * self.power * level - self.heater)
        self.water += 0.06 * (self.heater - self.water)
        self.pipe.append(self.water)
        self.pipe.popleft()


# Log an hour under random heater levels.
tank, levels, readings = Tank(power=1.0), rng.uniform(0, 1, 90).repeat(20), []
for level in levels:
    readings.append(tank.read())
    tank.heat(level)

model = sack.fit([(readings, levels)], dt=DT, families="bilinear")
print(f"The model reads {model.history} past steps, and allows for a dead time of {model.dead_time[0]}")

# Hold 40 C on a tank whose heater has lost a fifth of its power. Then ask for 50 C, which the barrier forbids.
scalding = sack.Barrier(lambda x: 45.0 - x[0])
controller = sack.Controller(
    model, horizon=40, state_weights=1, input_weights=20, input_bounds=(0, 1), barriers=[scalding]
)
tank, outlet = Tank(power=0.8), []
for k in range(400):
    step = controller.step([tank.read()], [40.0 if k < 200 else 50.0])
    tank.heat(step.input[0])
    outlet.append(tank.pipe[0])

print(f"Held {outlet[199]:.2f} C for 40 C; then rose to {max(outlet):.2f} C, under a limit of 45 C")
