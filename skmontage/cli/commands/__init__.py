"""One module a command: its flags, and the workflow that it runs."""
