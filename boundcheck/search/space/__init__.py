"""The space of trials: from genes to an instance, constants and parameters that the spec admits."""

from boundcheck.search.space.build import Overrides, Recipe, Space, is_about_numbers

__all__ = ["Overrides", "Recipe", "Space", "is_about_numbers"]
