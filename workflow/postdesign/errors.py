"""The errors that users are meant to read. Commands print them without a traceback."""


class PostdesignError(Exception):
    """A failure with a known cause, which the message names."""

    exit_status = 1


class StudyError(PostdesignError, ValueError):
    """Bad input: the message names the place, what is wrong and the mend."""

    exit_status = 2


class SimulationError(PostdesignError):
    """Too many posteriors failed, or a custom model raised an exception."""


class ResultError(PostdesignError):
    """A stored result is missing, damaged, in use or cannot be written."""
