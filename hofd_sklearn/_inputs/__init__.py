"""From what the user passes to what the core takes: columns, target and settings."""
