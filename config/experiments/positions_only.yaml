description: SACK+ on the arm's and the quadrotor's obstacle courses, with and without their rates measured
optional: true
controllers: [sack_plus]
seeds: 10
stride: 20
cases_per_job: 1
cases:
  arm_whole_state: &arm {platform: arm, course: obstacles, plant.mass_shift: -0.4}
  arm_positions_only: {<<: *arm, platform: arm_positions}
  quadrotor_whole_state: &quadrotor {platform: quadrotor, course: obstacles, plant.mass_shift: 0.3, plant.wind_speed: 5}
  quadrotor_positions_only: {<<: *quadrotor, platform: quadrotor_positions}
