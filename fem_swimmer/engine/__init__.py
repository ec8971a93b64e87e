"""Solves any residual F(θ, u, u̇; v) = 0 on a distributed interval mesh. It knows no swimmer."""
