"""The kinds of element. docs/elements.md shows how to add one."""
