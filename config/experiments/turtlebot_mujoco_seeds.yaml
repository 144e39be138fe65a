description: SACK on further seeds of turtlebot_mujoco, so that 60 are behind the claim that it is safe
extends: turtlebot_courses_seeds
platform: turtlebot_mujoco
optional: true
