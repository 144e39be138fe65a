description: The TurtleBot on two courses with three wheels (Figs. 10 and 11, Table I; MuJoCo stands in for hardware)
platform: turtlebot
controllers: [sack, nak, nk]
extras: [sack_plus, oracle]
seeds: 20
seeds_for: {oracle: 3}
cases:
  open: {course: open}
  closed: {course: closed}
rotate:
  plant.wheel: [nominal, ring, eccentric]
