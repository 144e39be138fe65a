description: The TurtleBot on two courses with three wheels (Figs. 10 and 11, Table I; MuJoCo stands in for hardware)
platform: turtlebot
controllers: [sack, nak, nk]
extras: [sack_plus, oracle, nk_conformal, nak_default, sack_equipped]
seeds: 20
cases:
  open: {course: open}
  closed: {course: closed}
rotate:
  plant.wheel: [nominal, ring, eccentric]
