"""The Amaranth cores, and the catalogue of them."""
