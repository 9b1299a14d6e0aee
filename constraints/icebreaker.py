"""The iCEBreaker: an iCE40 UP5K behind an FT2232H."""

from .board import Board
from .devices import DEVICES
from .parts import PARTS

ICEBREAKER = Board(
    name="icebreaker",
    platform="icebreaker.ICEBreakerPlatform",
    extra_resources=("break_off_pmod",),
    device=DEVICES["up5k"],
    clock_hz=24_000_000,
    baud=2_000_000,  # The FT2232H's 12 MHz ÷ 6, and 12 clocks a bit.
    distance=False,
    budget=PARTS["iCE40UP5K"].budget,
    record_sets=6144,  # three SPRAMs, and the fourth for the states
    headers={
        # PMOD 1A
        "adc_convst": "pmod_0:1",
        "adc_cs_n": "pmod_0:2",
        "adc_sclk": "pmod_0:3",
        "adc_reset": "pmod_0:4",
        "adc_busy": "pmod_0:7",
        "adc_dout": "pmod_0:8",
        "adc_select": "pmod_0:10",
        # PMOD 1B
        "trip_a": "pmod_1:1",
        "trip_b": "pmod_1:2",
        "trip_c": "pmod_1:3",
        "trip_n": "pmod_1:4",
        "healthy": "pmod_1:7",
    },
    # The first two are on the main board, which so shows a trip without its snap-off part.
    leds={"trip": 0, "healthy": 1, "trip_a": 3, "trip_b": 4, "trip_c": 5, "trip_n": 6},
    button=0,
    loader_name="ice40_generic",
    iceprog=True,
)
