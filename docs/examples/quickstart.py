"""Decompose the strength of 1,030 concrete mixes into effects of their ingredients and age."""

from sklearn.model_selection import KFold, cross_val_score

from hofd_sklearn import HOFDRegressor
from hofd_sklearn.datasets import load_concrete

X, y = load_concrete(return_X_y=True, as_frame=True)

model = HOFDRegressor().fit(X, y)
indices = model.sensitivity_indices_.sort_values("S", ascending=False)
print("Shares of the variance of strength: S = S_var (own) + S_cov (through dependence)\n")
print(indices.to_string(float_format="{:.3f}".format))

# The rows are not in random order, so the folds are shuffled.
scores = cross_val_score(HOFDRegressor(), X, y, cv=KFold(5, shuffle=True, random_state=0))
print(f"\nCross-validated R2: {scores.mean():.3f}")
