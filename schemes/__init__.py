"""The catalogue: a folder per PDE, holding `pde.yaml` and one file per scheme."""
