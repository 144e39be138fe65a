description: One quadrotor, 30 % heavier, in a wind of 5 m/s, with every controller (Fig. 7)
platform: quadrotor
controllers: [sack, sack_n, nk, nak, ack, gmpc]
extras: [sack_plus, oracle, nk_conformal, nak_default, sack_equipped]
set: {course: obstacles, plant.mass_shift: 0.3, plant.wind_speed: 5, paper.exploration_weight: 10}
