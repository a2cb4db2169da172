"""A sweep, which finds a design for each combination of several values of a study's keys.

It runs either in this process (in_process.py) or through the workflow (folder.py), where one
job designs each group of quick rows (groups.py).
"""
