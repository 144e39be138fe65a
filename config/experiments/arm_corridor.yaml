description: The arm, 60 % lighter, in a corridor, with every controller (Fig. 3)
platform: arm
controllers: [sack, sack_n, nk, nak, ack, gmpc]
extras: [sack_plus, oracle, nk_barrier, nak_barrier, nk_conformal, sack_equipped]
set: {course: corridor, plant.mass_shift: -0.6, paper.exploration_weight: 1e4}
