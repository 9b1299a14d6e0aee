"""From a design to a bitstream on a board: synthesis, routing, reports and flashing."""
