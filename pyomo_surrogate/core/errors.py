"""The exceptions that the package raises."""


class SurrogateError(Exception):
    """The base class of every error that this package raises."""


class ModelError(SurrogateError, ValueError):
    """The model is not one that the solver takes, or its data are not usable."""


class OptionError(SurrogateError, ValueError):
    """An option has a value that it cannot take."""


class UnboundedTieBreak(ModelError):
    """Tie-break number `args[0]` can improve without end. The plugin puts its name to it."""


class NotConvex(ModelError):
    """The row `args[1]`, or else the objective, curves the wrong way along the columns `args[0]`.

    The plugin names them.
    """


class UnknownSign(NotConvex):
    """The row would be a cone, if sums of those columns kept their signs."""


class UnboundedFactor(NotConvex):
    """A binary multiplies that column, which lacks a bound."""


class TooManyLinked(NotConvex):
    """Products link more columns than can be factorised to see whether they are convex."""


class SizeError(SurrogateError):
    """The problem is past a size limit of the method that was asked for."""
