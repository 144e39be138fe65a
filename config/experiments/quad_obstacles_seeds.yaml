description: SACK on further seeds of quad_obstacles, so that 60 are behind the claim that it is safe
extends: quad_obstacles
controllers: [sack]
extras: []
seeds: 60
skip_seeds: 5
stride: 50
safety_only: true
