"""The mixed-integer models, in Pyomo, and the one door to HiGHS."""

import sys
from types import ModuleType

# Pyomo loads these parts of SciPy in case a user wants them, which adds half a second to every
# command. So it is shown empty ones, and whoever does want them later gets the real thing.
_unwanted = [name for name in ("scipy.stats", "scipy.integrate") if name not in sys.modules]
sys.modules.update({name: ModuleType(name) for name in _unwanted})
try:
    import pyomo.core  # noqa: F401
    import scipy  # noqa: F401
finally:
    for _name in _unwanted:
        del sys.modules[_name]
