# Copy this to .github/workflows/ to simulate a core on each push. It expects tripcore as a
# submodule in the folder tripcore; TRIPCORE may also be a git+https:// URL.
name: Simulate

on: [push, pull_request]

permissions:
  contents: read

env:
  TRIPCORE: ./tripcore

jobs:
  simulate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          submodules: true
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install Icarus Verilog
        run: command -v iverilog || (sudo apt-get update && sudo apt-get install -y iverilog)
      - name: Install tripcore
        run: python -m pip install "$TRIPCORE"
      - name: Export the core
        run: tripcore export sliding-dft -n 16 -p channels=3 --name phasor -o rtl
      - name: Run its test bench
        working-directory: rtl
        run: |
          iverilog -g2005 -o sim phasor_tb.v phasor.v
          vvp -n sim +vcd=phasor.vcd
      - name: Check it with cocotb
        run: tripcore verify sliding-dft -n 16 -p clocks_per_sample=1 --simulator icarus
