"""The calculus of derivatives, in which PDEs and their laws are written."""
