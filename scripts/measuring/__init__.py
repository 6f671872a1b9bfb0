"""The sections of results/, one module each."""
