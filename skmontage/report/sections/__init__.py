"""The parts of a page, each made from one table or figure of a result."""
