# The same robot, data and courses, with the model in world coordinates.
extends: turtlebot
model: {own_frame: false}
