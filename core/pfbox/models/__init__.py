"""What a model is: a formula, named requirements, a Python function or a program."""
