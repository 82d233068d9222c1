"""Whole analyses, from a study to a result. Each command runs one."""
