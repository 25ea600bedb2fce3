"""The paper's experiments, repeated: their data and their pictures."""
