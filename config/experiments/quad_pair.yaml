description: Two quadrotors, 20 % heavier, in a wind of 3 m/s, among obstacles (Fig. 6)
platform: quadrotor
controllers: [sack, nk]
extras: [sack_plus, oracle, nk_conformal, sack_equipped]
set: {course: pair, plant.mass_shift: 0.2, plant.wind_speed: 3, paper.exploration_weight: 10}
