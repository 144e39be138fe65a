description: The arm, 40 % lighter, in a corridor with obstacles (Fig. 2)
platform: arm
controllers: [sack, sack_n, nk]
extras: [sack_plus, oracle, nk_conformal, sack_equipped]
set: {course: obstacles, plant.mass_shift: -0.4, paper.exploration_weight: 1e3}
