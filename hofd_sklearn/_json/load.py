"""From JSON text back to a fitted estimator."""

from __future__ import annotations

from .._classifier import HOFDClassifier
from .._outputs.state import NewerFormatError
from .._regressor import HOFDRegressor
from .._smoother import LocalPolynomialSmoother
from .consistency import check_estimator
from .estimators import loads

_ESTIMATORS = (HOFDRegressor, HOFDClassifier, LocalPolynomialSmoother)
#: What Python, numpy and pandas raise for a part that is missing or of the wrong kind.
_MALFORMED = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    OSError,
)


def from_json(text: str | bytes) -> HOFDRegressor | HOFDClassifier:
    """Load a model that ``to_json`` wrote. No code is imported or run from the text.

    Parameters
    ----------
    text : str or bytes
        The JSON itself, not a file's name. Text that is truncated, foreign, inconsistent or
        of a newer format gives a ``ValueError``.

    Returns
    -------
    HOFDRegressor or HOFDClassifier
        The fitted model, with all that a pickle keeps.

    Examples
    --------
    >>> import numpy as np
    >>> from hofd_sklearn import HOFDRegressor, from_json
    >>> X = np.random.default_rng(0).uniform(size=(200, 2))
    >>> model = HOFDRegressor().fit(X, X[:, 0] + 2 * X[:, 1])
    >>> np.array_equal(from_json(model.to_json()).predict(X), model.predict(X))
    True
    """
    if not isinstance(text, str | bytes):
        raise TypeError(
            f"text must be the JSON itself; got a {type(text).__name__}. For a file, pass "
            "Path(name).read_text()."
        )
    try:
        model = loads(text, {kind.__name__: kind for kind in _ESTIMATORS})
        if not isinstance(model, HOFDRegressor | HOFDClassifier):
            raise ValueError("it holds no regressor or classifier")
        if hasattr(model, "classes_") != isinstance(model, HOFDClassifier):
            raise ValueError("only a classifier has classes_, and always")
        check_estimator(model)
    except NewerFormatError:
        raise
    except _MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(
            f"The text is not a whole model as to_json writes it: {cause}. It may be cut short or "
            "edited. Save the model again."
        ) from error
    return model
