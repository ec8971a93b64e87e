"""Stokes flow around a planar tail, a rigid head and a wall, in NumPy and SciPy alone.

Lengths are in the tail's length Λ, and μ = 1. All is seen from the head: the tail's base is at the
origin, the head's centre at (−a, 0, 0), the beat in z = 0, and the wall at z = −h. A force is one
that a body puts on the fluid.
"""
