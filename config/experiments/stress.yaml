description: Noise, delay, a shift in mid-run, outliers and a long rest, on all four robots
# Each fault acts alone, on a plant with the parameters that the model was trained on. Only `rest` adds a shift:
# it arrives as the motion starts, to show whether the controller can still learn after standing still.
optional: true
controllers: [nk, sack, sack_plus]
seeds: 3
stride: 10
cases_per_job: 9
cases:
  arm_clean: &arm {platform: arm, course: petal, group: clean}
  arm_noise_1e-3: {<<: *arm, group: noise_1e-3, faults.noise: 1e-3}
  arm_noise_1e-2: {<<: *arm, group: noise_1e-2, faults.noise: 1e-2}
  arm_delay_1: {<<: *arm, group: delay_1, faults.delay: 1}
  arm_delay_2: {<<: *arm, group: delay_2, faults.delay: 2}
  arm_delay_3: {<<: *arm, group: delay_3, faults.delay: 3}
  arm_shift: {<<: *arm, group: shift, faults.shift.plant: {mass_shift: -0.6}}
  arm_outliers: {<<: *arm, group: outliers, faults.outlier_rate: 0.01}
  arm_rest: {<<: *arm, group: rest, faults.rest: 10, faults.shift.at: 0, faults.shift.plant: {mass_shift: -0.6}}

  quadrotor_clean: &quadrotor {platform: quadrotor, course: obstacles, group: clean}
  quadrotor_noise_1e-3: {<<: *quadrotor, group: noise_1e-3, faults.noise: 1e-3}
  quadrotor_noise_1e-2: {<<: *quadrotor, group: noise_1e-2, faults.noise: 1e-2}
  quadrotor_delay_1: {<<: *quadrotor, group: delay_1, faults.delay: 1}
  quadrotor_delay_2: {<<: *quadrotor, group: delay_2, faults.delay: 2}
  quadrotor_delay_3: {<<: *quadrotor, group: delay_3, faults.delay: 3}
  quadrotor_shift: {<<: *quadrotor, group: shift, faults.shift.plant: {mass_shift: 0.3, wind_speed: 5}}
  quadrotor_outliers: {<<: *quadrotor, group: outliers, faults.outlier_rate: 0.01}
  quadrotor_rest: {<<: *quadrotor, group: rest, faults.rest: 15, faults.shift.at: 0, faults.shift.plant: {mass_shift: 0.3, wind_speed: 5}}

  fr3_clean: &fr3 {platform: fr3, course: corridor, group: clean}
  fr3_noise_1e-3: {<<: *fr3, group: noise_1e-3, faults.noise: 1e-3}
  fr3_noise_1e-2: {<<: *fr3, group: noise_1e-2, faults.noise: 1e-2}
  fr3_delay_1: {<<: *fr3, group: delay_1, faults.delay: 1}
  fr3_delay_2: {<<: *fr3, group: delay_2, faults.delay: 2}
  fr3_delay_3: {<<: *fr3, group: delay_3, faults.delay: 3}
  fr3_shift: {<<: *fr3, group: shift, faults.shift.plant: {resistive_torque: 0.4}}
  fr3_outliers: {<<: *fr3, group: outliers, faults.outlier_rate: 0.01}
  fr3_rest: {<<: *fr3, group: rest, faults.rest: 10, faults.shift.at: 0, faults.shift.plant: {resistive_torque: 0.4}}

  turtlebot_clean: &turtlebot {platform: turtlebot, course: open, plant.gap: false, group: clean}
  turtlebot_noise_1e-3: {<<: *turtlebot, group: noise_1e-3, faults.noise: 1e-3}
  turtlebot_noise_1e-2: {<<: *turtlebot, group: noise_1e-2, faults.noise: 1e-2}
  turtlebot_delay_1: {<<: *turtlebot, group: delay_1, faults.delay: 1}
  turtlebot_delay_2: {<<: *turtlebot, group: delay_2, faults.delay: 2}
  turtlebot_delay_3: {<<: *turtlebot, group: delay_3, faults.delay: 3}
  turtlebot_shift: {<<: *turtlebot, group: shift, faults.shift.plant: {wheel: eccentric}}
  turtlebot_outliers: {<<: *turtlebot, group: outliers, faults.outlier_rate: 0.01}
  turtlebot_rest: {<<: *turtlebot, group: rest, faults.rest: 40, faults.shift.at: 0, faults.shift.plant: {wheel: eccentric}}
