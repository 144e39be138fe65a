description: The arm of Fig. 3, ever lighter in an ever narrower corridor
platform: arm
optional: true
controllers: [sack, nk, nak, ack, gmpc]
extras: [oracle]
seeds: 20
stride: 1000
set: {course: corridor, paper.exploration_weight: 1e4}
cases:  # These were fixed before any was run. Level 1 is the paper's task.
  level0: {plant.mass_shift: 0.0, courses.corridor.half_width: 0.1}
  level1: {plant.mass_shift: -0.6, courses.corridor.half_width: 0.1}
  level2: {plant.mass_shift: -0.7, courses.corridor.half_width: 0.07}
  level3: {plant.mass_shift: -0.8, courses.corridor.half_width: 0.05}
  level4: {plant.mass_shift: -0.85, courses.corridor.half_width: 0.035}
  level5: {plant.mass_shift: -0.9, courses.corridor.half_width: 0.025}
  level6: {plant.mass_shift: -0.95, courses.corridor.half_width: 0.018}
