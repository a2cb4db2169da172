"""Trials whose arms grow by what the data show: with adaptive allocation, or seeking the best arm.

In other layouts the data do not depend on the rules. Here the looks decide which arms stay and how
many subjects each gets, so a trial is simulated look by look, under those rules. A success does not
end the simulation, so its trials still serve every threshold.

An array by arm has the treated arms in the study's order, and the control last.
"""
