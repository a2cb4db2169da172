"""A study under other assumptions: its `sensitivity`, and the combinations of a sweep."""
