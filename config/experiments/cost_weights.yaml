description: How much of NK's failure is the cost, and how much of SACK's safety is the margin, on the arm 60 % lighter
platform: arm
controllers: [sack, nk, nk_conformal]
set: {course: corridor, plant.mass_shift: -0.6, paper.exploration_weight: 1e4}
cases:
  R0.1: {mpc.input_weights: 0.1}
  R1: {mpc.input_weights: 1}
  R10: {mpc.input_weights: 10}
  increment: {mpc.input_weights: 1, paper.input_cost: increment}
stride: 10
