"""The link's protocol, and a model of the built-in test fault."""
