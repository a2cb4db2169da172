"""What several stages use. A stage is a function of a `Problem` (the study and its model), a `Plan`
(how far the design has come) and `Simulations` (which returns the trials of a `Run`).
"""
