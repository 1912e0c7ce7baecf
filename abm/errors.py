"""What scomber raises and warns of when the input is at fault."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause, and is shown without a traceback."""


class ScomberWarning(UserWarning):
    """Input that can be used, but may not mean what its author thinks."""
