"""A regular package, so that no installed package called ``tests`` hides the helpers."""
