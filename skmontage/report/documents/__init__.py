"""For each kind of result: what its JSON holds, and which sections its page has."""
