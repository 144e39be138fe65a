description: The FR3's hand in a corridor, trained and run in Gazebo (Fig. 8)
extends: fr3_corridor
platform: fr3_gazebo
optional: true
