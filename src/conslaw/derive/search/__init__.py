"""The search for every compact scheme on a stencil, by the method of Frasca-Caccia and Hydon."""
