"""The calculus of a scheme's operators, in which schemes are constructed and laws are proved."""
