description: The FR3's corridor with gravity not compensated (in MuJoCo)
extends: fr3_corridor
platform: fr3_uncompensated
extras: [sack_plus]
stride: 10
