description: When active learning helps, by exploration weight and sensor noise, on the arm 60 % lighter
platform: arm
controllers: [sack]
set: {course: petal, plant.mass_shift: -0.6, paper.exploration_half_life: 1.0}
sweep:
  paper.exploration_weight: [0, 100, 1000, 10000, 100000]
  faults.noise: [0, 1e-4, 1e-3, 1e-2]
stride: 10
