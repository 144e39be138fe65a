"""How far back an input can act. The options need it, whichever model is used."""

LAGS = 3  # Past inputs that can act on a step.
