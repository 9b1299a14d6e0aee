"""What stands between the relay and a board's pins: the link, the ADC, the test fault."""
