"""The errors that gpudec raises on purpose. Each message is one sentence that names the cause."""


class GpudecError(Exception):
    """Base of every error that a user can mend.

    Examples:
        >>> issubclass(InputError, GpudecError)
        True
    """


class InputError(GpudecError, ValueError):
    """A code, an array or an option is wrong, or lies past a limit.

    Examples:
        >>> import gpudec
        >>> gpudec.Code.parse("G=7,5 K=20")
        Traceback (most recent call last):
        gpudec.errors.InputError: The description needs a termination: zt, tb, truncated or open.
    """


class BackendError(GpudecError, RuntimeError):
    """The back end that was asked for cannot run here.

    Examples:
        >>> import gpudec
        >>> try:
        ...     backend = gpudec.select_backend("cuda")
        ... except BackendError:
        ...     backend = gpudec.select_backend("cpu")
        >>> backend.name in ("cuda", "cpu")
        True
    """


class FileError(GpudecError, OSError):
    """A file cannot be read or written, or is not what it should be.

    Examples:
        >>> import gpudec
        >>> gpudec.load("missing.h5")
        Traceback (most recent call last):
        gpudec.errors.FileError: Cannot read missing.h5: No such file or directory.
    """
