description: The quadrotor of Fig. 7, ever heavier in ever more wind, and from level 2 in a corridor too
platform: quadrotor
optional: true
controllers: [sack, nk, nak, ack, gmpc]
extras: [oracle]
seeds: 20
stride: 1000
set: {course: obstacles, paper.exploration_weight: 10}
cases:  # These were fixed before any was run. Level 1 is the paper's task.
  level0: {plant.mass_shift: 0.0, plant.wind_speed: 0}
  level1: {plant.mass_shift: 0.3, plant.wind_speed: 5}
  level2: {plant.mass_shift: 0.45, plant.wind_speed: 6, courses.obstacles.half_width: 1.0}
  level3: {plant.mass_shift: 0.6, plant.wind_speed: 7, courses.obstacles.half_width: 0.7}
  level4: {plant.mass_shift: 0.75, plant.wind_speed: 8, courses.obstacles.half_width: 0.5}
  level5: {plant.mass_shift: 0.9, plant.wind_speed: 9, courses.obstacles.half_width: 0.35}
  level6: {plant.mass_shift: 1.05, plant.wind_speed: 10, courses.obstacles.half_width: 0.25}
