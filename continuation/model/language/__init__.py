"""The model language: from the text of a model file to the names and expressions of a system."""
