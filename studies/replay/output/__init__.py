"""What is made of a replay: tables, CSV, COMTRADE and reports."""
