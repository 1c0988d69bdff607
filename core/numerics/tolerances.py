"""The allowances for rounding that several steps share. Each is a share of the numbers at hand.

One that a single step uses stands at the top of its file.
"""

# Takes the place of zero in a divisor. It is below anything that a scene can hold.
TINY = 1e-300
# The same in single precision.
TINY_SINGLE = 1e-30
# An area this small beside its triangle's is a mere touch: some 50 steps of double precision.
NO_AREA = 1e-14
# What a short formula can be off by: some 500 steps.
FORMULA_ERROR = 1e-13
# What a long chain of them can be off by, such as a projection at a flat angle. It is still a
# hundred times finer than single precision, in which scenes come.
CHAIN_ERROR = 1e-9
# In radians: how far single precision can turn a light.
TURN_ERROR = 5e-7
# At its tip a cone has no radius, so this share of the distance stands in for it.
LEAST_RADIUS = 1e-6
