"""How a screened run is named and cut up. The folder `screening` has the method.

This module imports nothing numerical, so that the workflow can lay out its jobs by it.
"""

SCREENED = "_screened"  # ends the purpose of each screened run, which so has its own random numbers
DRAWN_PER_REPLICATE = 3  # the trials that are drawn, and given a cheap score, for each replicate
SCREENED_BLOCK = 2_000  # the replicates that share a pilot
# A fit stands for this many replicates under a good cheap score. It serves to forecast the time
# and to size the shards.
USUAL_SAVING = 8


def screened_if(is_screened: bool, purpose: str) -> str:
    """Return the purpose of a run, marked as screened if it is."""
    return purpose + SCREENED if is_screened else purpose
