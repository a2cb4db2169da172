"""Trials that can stop early. Each gets one score, which stands in for its logit everywhere."""
