"""Finding a PDE's conservation laws and balances, and naming them."""
