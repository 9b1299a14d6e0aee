"""The base of every component here."""

from typing import TYPE_CHECKING, Any

from amaranth.lib import wiring


class Component(wiring.Component):  # type: ignore[type-arg]
    """Its ports are listed once, in its signature, where a type checker cannot see them."""

    if TYPE_CHECKING:

        def __getattr__(self, port: str) -> Any: ...
