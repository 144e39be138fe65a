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
nk_conformal: {method: nk, label: NK with conformal barrier, tuned_as: sack, options: {margin: conformal}}
nak_default:
  method: nak
  label: NAK with its default options
  barrier: among_obstacles
  options: {window: 10, epochs: 10, learning_rate: 5e-4, l1: 1e-6, l2: 1e-6}
sack_equipped:  # Every option of SACK+ that the paper's model and law can have.
  method: sack
  label: SACK with SACK+'s options
  options: {input_cost: increment, margin: adaptive, risk: 0.02, slack_penalty: 200, slack_weight: 1000,
            outlier_gate: true, exploration_weight: 0, tail: auto, raise_barrier_rate: true}

# SACK+ with one part taken away.
plus_no_bilinear: {method: sack_plus, label: Linear model and gradient law, options: {dynamics: lifted}}
plus_no_adaptation: {method: sack_plus, label: No adaptation, options: {adapt: false}}
plus_no_gain: {method: sack_plus, label: No gain adaptation, options: {gain_uncertainty: 0}}
plus_no_offset: {method: sack_plus, label: No fast offset, options: {offset_drift: 0}}
plus_no_linear: {method: sack_plus, label: No linear correction, options: {model_uncertainty: 0}}
plus_no_tuning: {method: sack_plus, label: Fixed process noise and drift, options: {estimate_drift: false}}
plus_no_noise: {method: sack_plus, label: No noise estimate, options: {estimate_noise: false}}
plus_no_gate: {method: sack_plus, label: No outlier gate, options: {outlier_gate: false}}
plus_no_delay: {method: sack_plus, label: No delay estimate, options: {estimate_delay: false}}
plus_no_increment: {method: sack_plus, label: No increment cost, options: {input_cost: mean}}
plus_no_margin: {method: sack_plus, label: One-step conformal margin, options: {margin: conformal, risk: 0.025}}
