"""The paper's oracles, and the two block encodings."""
