"""Jupyter's hook, which the package registers so that no block imports the drawing code."""

from collections.abc import Callable
from typing import Any

as_svg: Callable[[Any], str]
