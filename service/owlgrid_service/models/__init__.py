"""The mixed-integer models, in Pyomo, and the one door to HiGHS."""
