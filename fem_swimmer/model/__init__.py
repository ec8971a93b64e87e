"""The swimmer as frozen data, in the tail's length Λ and the time 1/ω. No MPI and no PETSc.

Throughout the package the *place* is s = y/Λ, the *phase* is θ = ωt, the *strain* is e = ℓ/Λ
and the *tension* is T = τ/Λ. Rates are taken with respect to the phase.
"""
