"""The past units of an online experiment, from which the family `metric` draws its trials.

A unit is whatever is randomised, such as a visitor. `reading.py` reads a file of them,
`representatives.py` reduces it to a few weighted rows, and `past_units.py` holds those rows.
"""
