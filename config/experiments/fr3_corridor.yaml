description: The FR3's hand in a corridor, without and with a resistive torque (Fig. 8, in MuJoCo)
platform: fr3
controllers: [sack, nak, nk]
extras: [sack_plus, oracle, nk_barrier, nak_barrier, nk_conformal, nak_default, sack_equipped]
seeds_for: {oracle: 2}
set: {course: corridor}
cases:
  nominal: {plant.resistive_torque: 0.0}
  disturbed: {plant.resistive_torque: 0.4}
