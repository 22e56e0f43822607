"""`python -m conslaw`."""

import runpy

runpy.run_module("conslaw.cli", run_name="__main__")
