"""Evidence for the method: the paper reproduced, and a validation against known optima."""
