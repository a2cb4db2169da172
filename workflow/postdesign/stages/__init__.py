"""One module for each rule of the workflow. `in_process.chain` runs them in order."""
