"""The flow of the head's modes at the tail's places, and its gradient."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Array
from . import kernels, pairs
from .head import Head
from .tail import Tail

FADE = 0.1
"""How far `Head.level` falls below 1 while the flow fades by the factor e.

The sources stand for the head only outside it, and among them their flow is huge. So a tail that
strays into the head soon stops feeling it.
"""


class Coupling:
    def __init__(self, head: Head, tail: Tail, positions: Array) -> None:
        self.head, self.tail, self.positions = head, tail, positions
        count = len(head.in_plane) // 3
        sources = head.sources[:count]
        self.sources = kernels.Blobs(sources[:, 2], head.radii[:count])
        self.x = positions[:, :1] - sources[:, 0]
        self.y = positions[:, 1:] - sources[:, 1]
        self.squared = kernels.squared_length(self.x, self.y)
        self.coefficients = self._kernel(self.squared)
        self.depth = np.maximum(1 - head.level(positions), 0) / FADE
        self.fade = np.exp(-(self.depth**2))

        matrix = pairs.tensor(self.x, self.y, self.coefficients).reshape(positions.size, -1)
        self.velocities = np.repeat(self.fade, 2)[:, None] * (matrix @ head.in_plane)
        """Of each mode, with the axes (2 places, modes)."""

    def flow_gradient(self, amplitudes: Array) -> Array:
        """∂u_a/∂x_b of the flow that these amplitudes make, with the axes (a, b, places)."""
        _, B, C = self.coefficients
        slope = self._slopes
        strengths = (self.head.in_plane @ amplitudes).reshape(-1, 3).T.copy()
        gradient = pairs.gradient(self.x, self.y, B, slope, strengths[:2]).sum(axis=-1)
        apart = np.array([self.x, self.y])
        gradient += np.einsum("aps,bps->abp", apart * (slope[2] * strengths[2]), apart)
        gradient += np.eye(2)[:, :, None] * (C @ strengths[2])
        flow = (self.velocities @ amplitudes).reshape(-1, 2).T
        return self.fade * gradient + flow[:, None] * self._fading.T

    def work_gradient(self, forces: Array) -> Array:
        """The derivatives (modes, 2 places) of Σ force·velocity in each mode by the positions."""
        _, B, C = self.coefficients
        slope = self._slopes
        faded = (self.fade * forces.T)[:, :, None]
        apart = np.array([self.x, self.y])
        horizontal = pairs.gradient(self.x, self.y, B, slope, faded)
        vertical = slope[2] * np.sum(apart * faded, axis=0) * apart + C * faded
        of_x, of_y, of_z = (self.head.in_plane[axis::3] for axis in range(3))
        gradient = horizontal[0] @ of_x + horizontal[1] @ of_y + vertical @ of_z
        work = np.einsum("pa,pam->pm", forces, self.velocities.reshape(len(forces), 2, -1))
        gradient += self._fading.T[:, :, None] * work
        return gradient.T.reshape(-1, forces.size)

    @cached_property
    def _slopes(self) -> kernels.Coefficients:
        return pairs.slopes(self._kernel, self.squared)

    @cached_property
    def _fading(self) -> Array:
        """The gradient (places, 2) of the fade's logarithm."""
        semi = self.head.axes[:2]
        outward = 2 * (self.positions + np.array([semi[0], 0])) / semi**2
        return 2 / FADE * self.depth[:, None] * outward

    def _kernel(self, squared: Array) -> kernels.Coefficients:
        target = kernels.Blobs(0.0, self.tail.line.blob)
        return kernels.horizontal(squared, target, self.sources, self.tail.wall)
