description: What each part of SACK+ buys, by taking one away at a time
optional: true
controllers: [sack_plus, plus_no_bilinear, plus_no_adaptation, plus_no_gain, plus_no_offset, plus_no_linear,
              plus_no_tuning, plus_no_noise, plus_no_gate, plus_no_delay, plus_no_increment, plus_no_margin]
seeds: 3
stride: 10
cases:
  arm_shift: {platform: arm, group: shift, course: petal, plant.mass_shift: -0.6}
  arm_noise_1e-2: {platform: arm, group: noise_1e-2, course: petal, faults.noise: 1e-2}
  arm_delay_2: {platform: arm, group: delay_2, course: petal, faults.delay: 2}
  arm_outliers: {platform: arm, group: outliers, course: petal, faults.outlier_rate: 0.01}
  quadrotor_shift: {platform: quadrotor, group: shift, course: obstacles, plant.mass_shift: 0.3, plant.wind_speed: 5}
  fr3_shift: {platform: fr3, group: shift, course: corridor, plant.resistive_torque: 0.4}
  turtlebot_shift: {platform: turtlebot, group: shift, course: open, plant.wheel: eccentric}
