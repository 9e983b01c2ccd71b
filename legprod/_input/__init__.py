"""Reading what people and other programs write: formulas, and lists of numbers in files."""
