"""What a host does with a running board, through the `Link` of `boards/host.py`."""
