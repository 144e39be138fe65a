description: The FR3 of Fig. 8, losing ever more torque in an ever narrower corridor
platform: fr3
optional: true
controllers: [sack, nak, nk]
extras: [oracle]
seeds: 20
stride: 1000
set: {course: corridor}
cases:  # These were fixed before any was run. Level 1 is the paper's task.
  level0: {plant.resistive_torque: 0.0, courses.corridor.half_width: 0.06, courses.corridor.headroom: 0.0285}
  level1: {plant.resistive_torque: 0.4, courses.corridor.half_width: 0.06, courses.corridor.headroom: 0.0285}
  level2: {plant.resistive_torque: 0.55, courses.corridor.half_width: 0.0515, courses.corridor.headroom: 0.02}
  level3: {plant.resistive_torque: 0.7, courses.corridor.half_width: 0.0455, courses.corridor.headroom: 0.014}
  level4: {plant.resistive_torque: 0.8, courses.corridor.half_width: 0.0415, courses.corridor.headroom: 0.01}
  level5: {plant.resistive_torque: 0.9, courses.corridor.half_width: 0.0385, courses.corridor.headroom: 0.007}
  level6: {plant.resistive_torque: 0.95, courses.corridor.half_width: 0.0365, courses.corridor.headroom: 0.005}
