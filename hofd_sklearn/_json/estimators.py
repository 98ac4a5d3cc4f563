"""An estimator as its class's name and its pickled state, and the JSON text of that."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

from sklearn import config_context

from .._base import TableEstimator
from .._outputs.state import FORMAT_KEY
from .spelling import read_object, spell

#: scikit-learn keeps what ``set_fit_request`` and its kin were told in an object of its own.
_REQUESTS = "_metadata_request"
_ROUTED_METHODS = ("fit", "predict", "score", "transform")
_FIRST_FORMAT = 3


def dumps(estimator: TableEstimator) -> str:
    """Return the JSON text of an estimator."""
    return json.dumps(spell(estimator, _parts), allow_nan=False, separators=(",", ":"))


def loads(text: str | bytes, classes: Mapping[str, type[TableEstimator]]) -> Any:
    """Invert `dumps`. Only the given classes can be built."""
    hook = partial(read_object, build_estimator=partial(_build, classes))
    return json.loads(text, object_hook=hook, parse_constant=_refuse_constant)


def _parts(estimator: Any) -> list[Any]:
    kind = type(estimator)
    if not kind.__module__.startswith("hofd_sklearn."):
        raise TypeError(
            f"JSON can hold only hofd_sklearn's own estimators, because loading it runs no other "
            f"code, and {kind.__name__} is not one. Use pickle."
        )
    state = estimator.__getstate__()
    if _REQUESTS in state:
        routing = estimator.get_metadata_routing()
        state[_REQUESTS] = {name: getattr(routing, name).requests for name in _ROUTED_METHODS}
    return [kind.__name__, state]


def _build(
    classes: Mapping[str, type[TableEstimator]], name: str, state: dict[str, Any]
) -> TableEstimator:
    if name not in classes:
        raise ValueError(f"it names the unknown estimator {name!r}")
    kind, version = classes[name], state[FORMAT_KEY]
    if not isinstance(version, int) or version < _FIRST_FORMAT:
        raise ValueError(f"no JSON was ever written in format {version!r}")
    requests = state.pop(_REQUESTS, {})
    estimator = kind.__new__(kind)
    estimator.__setstate__(state)
    if shadowed := [key for key in state if hasattr(kind, key)]:
        raise ValueError(f"its state would replace {name}.{shadowed[0]}")
    # This fails if a parameter is missing.
    estimator.get_params()
    with config_context(enable_metadata_routing=True):
        for method in _ROUTED_METHODS:
            if requests.get(method):
                getattr(estimator, f"set_{method}_request")(**requests[method])
    return estimator


def _refuse_constant(name: str) -> None:
    raise ValueError(f"it holds {name}, which strict JSON lacks")
