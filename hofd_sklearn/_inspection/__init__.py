"""Functions that explain a model or a table with the help of the estimators."""
