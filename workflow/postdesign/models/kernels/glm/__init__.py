"""The posterior of a logistic, count or survival trial. `batch` is the way in."""
