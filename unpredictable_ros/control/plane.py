"""Vectors and angles in the plane. A vector is x + iy."""

import math
from typing import overload

from ..core.arrays import ComplexArray, Planar, Real, RealArray
from ..core.elementwise import clip, magnitude, maximum, minimum, where

# Keeps a division by a length finite, and is far below any length that matters.
TINY = 1e-12


@overload
def dot(first: complex, second: complex) -> float: ...
@overload
def dot(first: ComplexArray, second: Planar) -> RealArray: ...
@overload
def dot(first: Planar, second: Planar) -> Real: ...
def dot(first: Planar, second: Planar) -> Real:
    return first.real * second.real + first.imag * second.imag


def cross(first: ComplexArray, second: ComplexArray) -> RealArray:
    """Positive where `second` points to the left of `first`."""
    return first.real * second.imag - first.imag * second.real


@overload
def wrapped(angle: float) -> float: ...
@overload
def wrapped(angle: Real) -> Real: ...
def wrapped(angle: Real) -> Real:
    """The same direction, from −π to π."""
    return (angle + math.pi) % math.tau - math.pi


@overload
def unit(vector: complex) -> complex: ...
@overload
def unit(vector: Planar) -> Planar: ...
def unit(vector: Planar) -> Planar:
    """Zero stays zero."""
    return vector / maximum(magnitude(vector), TINY)


@overload
def clip_length(vector: complex, longest: float) -> complex: ...
@overload
def clip_length(vector: Planar, longest: Real) -> Planar: ...
def clip_length(vector: Planar, longest: Real) -> Planar:
    return vector * minimum(1.0, longest / maximum(magnitude(vector), TINY))


@overload
def share_within(nominal: complex, noise: complex, longest: float) -> float: ...
@overload
def share_within(nominal: Planar, noise: Planar, longest: Real) -> Real: ...
def share_within(nominal: Planar, noise: Planar, longest: Real) -> Real:
    """The largest s in [0, 1] with |nominal + s noise| ≤ longest; 0 if the nominal alone is too long."""
    along, size = dot(nominal, noise), dot(noise, noise)
    room = longest**2 - dot(nominal, nominal)
    root = (maximum(along**2 + size * room, 0.0) ** 0.5 - along) / maximum(size, 1e-200)
    fits = magnitude(nominal + noise) <= longest
    return where(room < 0, 0.0, where(fits, 1.0, clip(root, 0.0, 1.0)))


@overload
def stopping_speed(distance: float, braking: float, reaction: float) -> float: ...
@overload
def stopping_speed(distance: RealArray, braking: float, reaction: float) -> RealArray: ...
@overload
def stopping_speed(distance: Real, braking: Real, reaction: Real) -> Real: ...
def stopping_speed(distance: Real, braking: Real, reaction: Real) -> Real:
    """The speed v with v · reaction + v² / (2 braking) = distance. For a negative distance it is negative."""
    lost = braking * reaction
    ahead = (lost**2 + 2 * braking * maximum(distance, 0.0)) ** 0.5 - lost
    return ahead + minimum(distance, 0.0) / reaction
