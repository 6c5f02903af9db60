"""The block, and what reads its steps: counting, emitting, synthesis and lowering."""
