# The controllers that an experiment may name. `options` lie over the platform's and the tuned ones.
sack: {method: sack, label: SACK}
sack_n: {method: sack_n, label: SACK-N}
nk: {method: nk, label: NK, barrier: among_obstacles}
nak: {method: nak, label: NAK, barrier: among_obstacles}
ack: {method: ack, label: AcK, barrier: never}  # An LQR policy has no place for a constraint.
gmpc: {method: gmpc, label: GMPC, seeds: 3}

# Not in the paper.
sack_plus: {method: sack_plus, label: SACK+}
oracle: {method: oracle, label: True-plant MPC}
nk_barrier: {method: nk, label: NK with barrier}
nak_barrier: {method: nak, label: NAK with barrier}
nk_conformal: {method: nk, label: NK with conformal barrier, options: {margin: conformal}}
