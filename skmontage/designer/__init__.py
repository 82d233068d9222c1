"""The montage designer: a page, and the server on this computer that answers it."""
