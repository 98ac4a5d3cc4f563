"""A date's calendar: hidden columns in the fit, which fold back into the date's own terms."""
