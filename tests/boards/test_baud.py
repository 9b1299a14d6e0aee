"""The host against a mock port, whose board understands one rate only."""

import time

import pytest
from tripcore.boards import host
from tripcore.boards.design import Design
from tripcore.constraints.board import BAUDS
from tripcore.model.io.framing import Deframer, frame

DESCRIPTION = Design.of("icebreaker").described().packed


@pytest.fixture
def connect(monkeypatch):
    def connect(board_baud, fastest=3_000_000, **options):
        class Port:
            in_waiting, reply, lose = 0, b"", 0

            def __init__(self, _, baudrate, **__):
                self.baudrate = baudrate

            def __setattr__(self, name, value):
                if name == "baudrate" and value > fastest:
                    raise ValueError("the adapter has no such rate")
                super().__setattr__(name, value)

            def write(self, data):
                self.lose -= 1
                if self.baudrate == board_baud and self.lose < 0:
                    (request,) = Deframer().feed(data)
                    self.reply = frame(request[:2] + bytes(3) + DESCRIPTION)

            def read(self, _):
                time.sleep(0.001)
                reply, self.reply = self.reply, b""
                return reply

            def close(self):
                pass

        monkeypatch.setattr(host.serial, "Serial", Port)
        monkeypatch.setattr(host, "_SILENCE_SECONDS", 0.002)
        return host.Link("mock", **options)

    return connect


@pytest.mark.parametrize("baud", BAUDS)
def test_every_rate_is_found_and_then_kept(connect, baud):
    link = connect(baud)
    link._line.lose, before = 1, link.retries
    link.state()
    assert (link._line.baudrate, link.retries - before) == (baud, 1)


def test_the_rates_that_an_adapter_lacks_are_passed_over(connect):
    assert connect(460_800, fastest=921_600).design.board.name == "icebreaker"
    with pytest.raises(host.LinkError, match="no intact reply"):
        connect(2_000_000, fastest=921_600, patience=0.1)


def test_the_default_patience_tries_every_rate_twice():
    assert 2 * len(BAUDS) * (host._SILENCE_SECONDS + host._READ_SECONDS) < 5
