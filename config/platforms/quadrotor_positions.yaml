# The quadrotor with only its place and its pitch measured. The logs have the sensor's noise too.
extends: quadrotor
training: {noise: 1e-3}
model: {measured: [0, 1, 2], history: auto, dead_time: auto, families: [bilinear]}
mpc: {state_weights: [1e3, 1e3, 3e2]}
