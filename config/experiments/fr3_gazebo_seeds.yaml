description: SACK on further seeds of fr3_gazebo, so that 60 are behind the claim that it is safe
extends: fr3_corridor_seeds
platform: fr3_gazebo
optional: true
