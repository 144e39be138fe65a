description: The TurtleBot's courses with the model in world coordinates (MuJoCo stands in for hardware)
platform: turtlebot_world
controllers: [sack, nak, nk]
extras: [sack_plus]
seeds: 6
cases:
  open: {course: open}
  closed: {course: closed}
rotate:
  plant.wheel: [nominal, ring, eccentric]
