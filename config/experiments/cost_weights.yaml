description: How much of NK's failure is the cost, and how much of SACK's safety is the margin, on the arm 60 % lighter
platform: arm
controllers: [sack, nk, nk_conformal]
set: {course: corridor, plant.mass_shift: -0.6, paper.exploration_weight: 1e4}
cases:
  R10: {mpc.input_weights: 10}
  R100: {mpc.input_weights: 100}
  R1000: {mpc.input_weights: 1000}
  R10000: {mpc.input_weights: 10000}
  increment: {mpc.input_weights: 100, paper.input_cost: increment}
stride: 10
