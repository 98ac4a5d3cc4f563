"""From the core's results to what the user reads: tables, functions and pickles."""
