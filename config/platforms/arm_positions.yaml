# The arm with only its angles measured. The logs have the sensor's noise too.
extends: arm
training: {noise: 1e-4}
model: {measured: [0, 1, 2], history: auto, dead_time: auto, families: [bilinear]}
mpc: {state_weights: [1e7, 1e7, 1e7]}
