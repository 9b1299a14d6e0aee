"""The command line: parse arguments, call a study, print."""
