"""Settle what an evaluation was not told, once, before any channel is chosen."""
