"""The ECPIX-5 with an 85F. tripcore build --board examples/boards/ecpix5.py:BOARD"""

from tripcore.constraints.board import Board

ADC = {"convst": 1, "cs_n": 2, "sclk": 3, "reset": 4, "busy": 7, "dout": 8, "select": 10}
TRIPS = {"trip_a": 1, "trip_b": 2, "trip_c": 3, "trip_n": 4, "healthy": 7}

BOARD = Board(
    name="ecpix-5",
    platform="ecpix5.ECPIX585Platform",  # or ECPIX545Platform
    clock_hz=100_000_000,
    baud=2_000_000,
    record_sets=4096,
    # PMOD 0 and PMOD 1, wired as on the iCEBreaker. They take 3.3 V: 5 V damages them.
    headers={f"adc_{signal}": f"pmod_0:{pin}" for signal, pin in ADC.items()}
    | {signal: f"pmod_1:{pin}" for signal, pin in TRIPS.items()},
    leds={"trip": "rgb_led_0.r", "healthy": "rgb_led_1.g"},
    loader_name="ecpix5",
)
