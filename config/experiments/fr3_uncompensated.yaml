description: The FR3's corridor with gravity not compensated (MuJoCo stands in for Gazebo)
extends: fr3_corridor
platform: fr3_uncompensated
extras: [sack_plus]
stride: 10
