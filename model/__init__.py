"""The mathematics: filter design, float references and bit-exact integer models."""
