"""The version of the package, and that of the results it stores."""

VERSION = "0.1.0"
FORMAT = 1
