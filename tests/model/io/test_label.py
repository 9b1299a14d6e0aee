from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.io.label import Label


@given(st.lists(st.text("xé~12", max_size=3), max_size=8, unique=True), st.integers(42, 500))
def test_a_label_keeps_its_ranges_and_distinct_names_in_any_room(endings, room):
    names = {f"zone{k}": "x" * 11 * (k % 2) + "y" * 70 + x for k, x in enumerate(endings)}
    packed = Label(3e4, 2e5, names, 0xFEDCBA98).packed(room)
    found = Label.of(packed)
    assert len(packed) <= room
    assert (found.current_range, found.voltage_range, found.bus) == (3e4, 2e5, 0xFEDCBA98)
    assert found.names.keys() in (names.keys(), set())
    assert len(set(found.names.values())) == len(found.names)
