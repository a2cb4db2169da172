"""The family `metric`: any outcome with a mean, such as the revenue from a visitor.

The analysis takes each arm's mean to be normal, as experimentation platforms do. The simulation
does not: it draws units from a file or a distribution, with all their zeros and outliers. So a
calibrated γ holds α even where skew makes that analysis too bold.
"""
