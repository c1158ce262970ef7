"""The ways in which the mathematics says no. Bad arguments are plain `ValueError`s."""


class DesignError(ValueError):
    """The method has no answer for this model or request. The message says why."""


class IdentificationError(ValueError):
    """The trend does not support a model. The message says why."""
