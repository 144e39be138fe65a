description: SACK on further seeds of turtlebot_courses, so that 60 are behind the claim that it is safe
extends: turtlebot_courses
controllers: [sack]
extras: []
seeds: 60
skip_seeds: 20
stride: 50
safety_only: true
