"""What a user asks: replay, comparison, benchmarks and reports."""
