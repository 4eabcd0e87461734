"""The clinical record: the registry's tables, and who may see what of them."""
