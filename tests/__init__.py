import os

# As the commands do. Tests load NumPy before any command runs, so it has to be said here.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
