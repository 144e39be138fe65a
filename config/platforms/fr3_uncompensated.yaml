# The FR3 with no compensation of gravity, so that a loss of torque also drops the arm's weight.
extends: fr3
plant: {name: fr3}
