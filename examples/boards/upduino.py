"""The UPduino v3. tripcore build --board examples/boards/upduino.py:BOARD"""

from tripcore.constraints.board import Board

ADC = ("adc_convst", "adc_cs_n", "adc_sclk", "adc_reset", "adc_busy", "adc_dout", "adc_select")
TRIPS = ("trip_a", "trip_b", "trip_c", "trip_n", "healthy")

BOARD = Board(
    name="upduino-v3",
    platform="upduino_v3.UpduinoV3Platform",
    oscillator="clk12",  # Solder the OSC jumper, or the FPGA has no clock.
    clock_hz=24_000_000,
    # The USB bridge shares these pins with the flash, so pin 16 keeps the flash deselected.
    uart={"rx": "15", "tx": "14"},
    held_high=("16",),
    baud=2_000_000,
    # The FPGA's pin numbers, as the board prints them. They take 3.3 V: 5 V damages them.
    headers=dict(zip(ADC, ("23", "25", "26", "27", "32", "31", "37"), strict=True))
    | dict(zip(TRIPS, ("34", "43", "36", "42", "38"), strict=True)),
    # The RGB LED is left dark: it has no resistors, and needs the FPGA's current driver.
    loader_name="ice40_generic",
    loader_options=("--cable", "ft232"),
    iceprog=True,
)
