"""Evidence beyond the bench: formal proofs, mutation, a soak and upsets."""
