"""The stages of a design, which join models to the method. The workflow and the API share them."""
