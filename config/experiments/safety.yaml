description: SACK+ over 100 seeds on each robot's hardest constrained case
optional: true
controllers: [sack_plus]
seeds: 100
stride: 20
cases_per_job: 1
cases:
  arm: {platform: arm, course: obstacles, plant.mass_shift: -0.6}
  quadrotor: {platform: quadrotor, course: obstacles, plant.mass_shift: 0.3, plant.wind_speed: 5}
  fr3: {platform: fr3, course: corridor, plant.resistive_torque: 0.4}
  turtlebot: {platform: turtlebot, course: closed, plant.wheel: eccentric}
