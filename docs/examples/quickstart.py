"""Decompose the strength of 1,030 concrete samples into effects of their ingredients and age."""

from sklearn.model_selection import KFold, cross_val_score

from hofd_sklearn import HOFDRegressor
from hofd_sklearn.datasets import load_concrete

X, y = load_concrete(return_X_y=True, as_frame=True)

# A mix was tested at several ages, and those rows share its batch's noise.
mix = X.groupby(list(X.columns.drop("age"))).ngroup()
model = HOFDRegressor().fit(X, y, groups=mix)
print("Each term's share S of the variance of strength, with its 95% interval\n")
summary = model.summary(top_k=8)
print(summary.to_string(float_format="{:.3f}".format, na_rep="", index_names=False))

# The rows are not in random order, so the folds are shuffled.
scores = cross_val_score(HOFDRegressor(), X, y, cv=KFold(5, shuffle=True, random_state=0))
print(f"\nCross-validated R2: {scores.mean():.3f}")
