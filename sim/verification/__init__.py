"""Checking emitted Verilog against the model, with cocotb."""
