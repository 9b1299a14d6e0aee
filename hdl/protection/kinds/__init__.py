"""The hardware of each kind of element: the `BANK` of the module that is named as its model's."""

from importlib import import_module

from ....model.protection.scheme import KINDS
from ..bank import Bank

BANKS: dict[str, Bank] = {
    name: import_module("." + kind.__module__.rpartition(".")[2], __name__).BANK
    for name, kind in KINDS.items()
}
