"""The example configs that ship with conslaw."""
