"""The ULX3S: an ECP5 of one of several sizes behind an FT231X."""

from dataclasses import replace

from .board import Board
from .devices import DEVICES
from .parts import PARTS

ULX3S_25F = Board(
    name="ulx3s-25f",
    platform="ulx3s.ULX3S_25F_Platform",
    device=DEVICES["ecp5-25k"],
    clock_hz=100_000_000,
    baud=2_000_000,  # The FT231X's 3 MHz ÷ 1.5, and 50 clocks a bit.
    distance=True,
    budget=PARTS["LFE5U-25F"].budget,
    record_sets=3072,
    # All on J1, among the pins that neither the ESP32 nor the board's own ADC shares.
    headers={
        "adc_convst": "gpio_0:0+",
        "adc_cs_n": "gpio_0:1+",
        "adc_sclk": "gpio_0:2+",
        "adc_reset": "gpio_0:3+",
        "adc_busy": "gpio_0:0-",
        "adc_dout": "gpio_0:1-",
        "adc_select": "gpio_0:3-",
        "trip_a": "gpio_0:4+",
        "trip_b": "gpio_0:5+",
        "trip_c": "gpio_0:6+",
        "trip_n": "gpio_0:7+",
        "healthy": "gpio_0:4-",
    },
    # A LAN8720 module plugs straight into pairs 9 to 13 of J1. Pairs 11 to 13 reach the ESP32.
    phy={
        "txd": "gpio_0:10+ gpio_0:9-",
        "tx_en": "gpio_0:10-",
        "rxd": "gpio_0:11- gpio_0:11+",
        "crs_dv": "gpio_0:12+",
        "phy_clock": "gpio_0:12-",
        "mdio": "gpio_0:13-",
        "mdc": "gpio_0:13+",
    },
    leds={"trip_a": 0, "trip_b": 1, "trip_c": 2, "trip_n": 3, "trip": 4, "healthy": 6},
    button=0,
    # The ESP32 may reboot the board unless its GPIO0 is high. That is L2 up to v3.0, and F1 on
    # v3.1.6 and v3.1.7. Amaranth calls F1 `en`: on the older boards, high leaves the ESP32 enabled.
    held_high=("esp32.gpio0", "esp32.en"),
    loader_name="ulx3s",
)

ULX3S_12F = replace(
    ULX3S_25F,
    name="ulx3s-12f",
    platform="ulx3s.ULX3S_12F_Platform",
    device=replace(
        ULX3S_25F.device, name="ecp5-12k", part=("--12k", "--package", "CABGA381", "--speed", "6")
    ),
    budget=PARTS["LFE5U-12F"].budget,
    record_sets=1024,
    phy=None,
)

ULX3S_85F = replace(
    ULX3S_25F,
    name="ulx3s-85f",
    platform="ulx3s.ULX3S_85F_Platform",
    device=DEVICES["ecp5-85k"],
    budget=PARTS["LFE5U-85F"].budget,
    record_sets=4096,
)
