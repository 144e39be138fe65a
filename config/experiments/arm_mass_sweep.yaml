description: The arm tracing three shapes, from 90 % lighter to 90 % heavier (Fig. 5)
platform: arm
controllers: [sack, sack_n, nk, nak, ack]
extras: [sack_plus, oracle, sack_equipped]
seeds_for: {oracle: 1}
set: {paper.exploration_weight: 1e3, paper.exploration_half_life: 1.0}
cases:
  hypotrochoid: {course: hypotrochoid}
  petal: {course: petal}
  helix: {course: helix}
sweep:
  plant.mass_shift: [-0.9, -0.75, -0.6, -0.45, -0.3, -0.15, 0.0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9]
stride: 10
