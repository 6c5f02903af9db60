import gc
import os

from hypothesis import settings

# The tests run side by side, so a thread pool in each would only make them wait for one another.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Circuits are many small objects, and the collector would keep walking all that earlier tests have cached.
gc.set_threshold(100_000, 20, 20)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")
