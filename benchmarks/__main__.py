import sys
from importlib import import_module

NAMES = ["commands", "sweep", "ranking", "policy", "scale", "landscape"]

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"There is no benchmark '{name}'. Choose from: {', '.join(NAMES)}.")
    benchmark = import_module(f"benchmarks.{name}")
    print(benchmark.__doc__)
    benchmark.run()
