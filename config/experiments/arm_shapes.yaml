description: The arm, 60 % lighter, tracing three shapes (Fig. 4)
platform: arm
controllers: [sack, sack_n, nk, nak, ack]
extras: [sack_plus, oracle, nak_default]
set: {plant.mass_shift: -0.6, paper.exploration_weight: 1e3, paper.exploration_half_life: 1.0}
cases:
  hypotrochoid: {course: hypotrochoid}
  petal: {course: petal}
  helix: {course: helix}
