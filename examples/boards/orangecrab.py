"""The OrangeCrab r0.2 with a 25F. tripcore build --board examples/boards/orangecrab.py:BOARD"""

from tripcore.constraints.board import Board

ADC = {"convst": 5, "cs_n": 6, "sclk": 9, "reset": 10, "busy": 11, "dout": 12, "select": 13}
TRIPS = {"trip_a": "sck", "trip_b": "copi", "trip_c": "cipo", "trip_n": "a0", "healthy": "a3"}

BOARD = Board(
    name="orangecrab",
    platform="orangecrab_r0_2.OrangeCrabR0_2_25FPlatform",
    clock_hz=96_000_000,
    # Its USB port is no serial port, so the UART needs an adapter on pins 0 and 1.
    uart={"rx": "io_0:0", "tx": "io_0:1"},
    baud=1_000_000,
    # Every pin takes 3.3 V, the adapter's too: 5 V damages them.
    headers={f"adc_{signal}": f"io_0:{pin}" for signal, pin in ADC.items()}
    | {signal: f"io_0:{pin}" for signal, pin in TRIPS.items()},
    leds={"trip": "rgb_led_0.r", "healthy": "rgb_led_0.g"},
    button=0,
    loader_name="orangeCrab",  # Hold the button while you plug it in, to start its bootloader.
)
