"""The calculus of a scheme's operators, in which its laws and its order are proved."""
