"""One module for each rule of the workflow. `in_process.chain` shows how they make a design."""
