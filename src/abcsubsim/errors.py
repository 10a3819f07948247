"""The errors that reach a user as one message, without a traceback."""


class AbcSubSimError(Exception):
    """Base class. The message says what went wrong, where, and what to do about it."""

    exit_status = 1


class InputError(AbcSubSimError, ValueError):
    """A file, a setting or an argument is wrong."""

    exit_status = 2


class SimulatorError(AbcSubSimError):
    """A simulator raised, returned the wrong shape, or gave nothing that can be sampled."""


class StorageError(AbcSubSimError):
    """Results cannot be written: a full disk, no permission, or a folder that is in use."""
