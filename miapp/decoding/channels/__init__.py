"""Which channels a method reads: screening, referencing and selection."""
