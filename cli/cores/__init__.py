"""Commands on cores."""
