"""The one exception and the one warning that the library raises."""


class SackError(ValueError):
    """A refusal. The message names the cause."""


class SackWarning(UserWarning):
    """The call went through, but its result may not be what the caller hopes for."""
