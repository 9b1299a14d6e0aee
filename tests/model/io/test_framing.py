import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.io.framing import Deframer, frame

packets = st.lists(st.sampled_from([0x7E, 0x7D, 0x5E, 0x5D, 0x20, 0, 255]), min_size=1).map(bytes)


def test_the_fcs_is_the_standard_check_value():
    assert frame(b"123456789") == b"\x7e123456789" + (0xCBF43926).to_bytes(4, "little") + b"\x7e"


def test_flag_and_escape_are_escaped_as_in_rfc_1662():
    assert frame(b"\x7e\x7d").startswith(b"\x7e\x7d\x5e\x7d\x5d")


@given(st.lists(packets), st.binary(), st.integers(1, 20))
def test_packets_survive_noise_before_them_and_any_division(sent, noise, piece):
    line, deframer = noise + b"".join(map(frame, sent)), Deframer()
    found = [p for k in range(0, len(line), piece) for p in deframer.feed(line[k : k + piece])]
    assert found == sent


@pytest.mark.parametrize("times", [0, 1, 2], ids=["lost", "corrupt", "repeated"])
@given(packet=packets, data=st.data())
def test_a_damaged_frame_gives_no_other_packet(times, packet, data):
    line = frame(packet)
    k = data.draw(st.integers(0, len(line) - 1))
    byte = line[k] ^ (data.draw(st.integers(1, 255)) if times == 1 else 0)
    damaged = line[:k] + bytes([byte] * times) + line[k + 1 :]
    assert Deframer().feed(damaged + frame(b"next")) in ([b"next"], [packet, b"next"])
